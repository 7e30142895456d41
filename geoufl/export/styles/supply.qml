<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="1">
  <renderer-v2 type="RuleRenderer">
    <rules key="{d683aba4-c886-47a6-bfb3-9965a20e8443}">
      <rule key="{86a31092-32e0-4221-97d2-4dc80cb80c4b}" symbol="0" label="Not used" filter="NOT &quot;open&quot;"/>
      <rule key="{40e6b9e1-a623-40aa-a49c-8ca5902b4e55}" symbol="1" label="Ships" filter="&quot;open&quot;"/>
    </rules>
    <symbols>
      <symbol name="0" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="0">
          <Option type="Map">
            <Option name="name" type="QString" value="triangle"/>
            <Option name="size" type="QString" value="2.6"/>
            <Option name="color" type="QString" value="255,255,255,160"/>
            <Option name="outline_color" type="QString" value="140,140,140,255"/>
            <Option name="outline_width" type="QString" value="0.15"/>
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="1">
          <Option type="Map">
            <Option name="name" type="QString" value="triangle"/>
            <Option name="size" type="QString" value="4.6"/>
            <Option name="color" type="QString" value="51,65,82,255"/>
            <Option name="outline_color" type="QString" value="255,255,255,255"/>
            <Option name="outline_width" type="QString" value="0.4"/>
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="rule-based">
    <rules key="{4dbb96a8-e36a-48b9-8db3-49c8933c7907}">
      <rule key="{9662c97b-ceea-4d3b-9ee3-a9d741c29931}" description="Ships" filter="&quot;open&quot;">
        <settings>
          <text-style fieldName="name" isExpression="0" allowHtml="0" fontSize="9" fontSizeUnit="Point" fontWeight="75" fontItalic="1" textColor="30,30,30,255" textOpacity="1">
            <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.9"/>
          </text-style>
          <placement placement="6" dist="0.8" distUnits="MM" offsetType="1" priority="8"/>
          <rendering drawLabels="1" obstacle="1" obstacleFactor="1"/>
        </settings>
      </rule>
    </rules>
  </labeling>
</qgis>
