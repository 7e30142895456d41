<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="1">
  <renderer-v2 type="RuleRenderer">
    <rules key="{c75c6f07-e37c-5311-ae2e-9e4ff5266d5d}">
      <rule key="{62a658b4-7d6f-5dd3-a9da-dbc7da985538}" symbol="0" label="Not chosen" filter="NOT &quot;open&quot;"/>
      <rule key="{0030abdf-0554-5214-920d-fdd313e49ec4}" symbol="1" label="Open" filter="&quot;open&quot;"/>
    </rules>
    <symbols>
      <symbol name="0" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="0">
          <Option type="Map">
            <Option name="name" type="QString" value="square"/>
            <Option name="size" type="QString" value="1.3"/>
            <Option name="color" type="QString" value="255,255,255,160"/>
            <Option name="outline_color" type="QString" value="140,140,140,255"/>
            <Option name="outline_width" type="QString" value="0.15"/>
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="1">
          <Option type="Map">
            <Option name="name" type="QString" value="square"/>
            <Option name="size" type="QString" value="3.4"/>
            <Option name="color" type="QString" value="0,114,178,255"/>
            <Option name="outline_color" type="QString" value="30,30,30,255"/>
            <Option name="outline_width" type="QString" value="0.4"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="properties" type="Map">
                <Option name="fillColor" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="field" type="QString" value="site_colour"/>
                  <Option name="type" type="int" value="2"/>
                </Option>
              </Option>
              <Option name="type" type="QString" value="collection"/>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="rule-based">
    <rules key="{d720e32d-4765-5177-b65b-42dd7f6e6445}">
      <rule key="{8b58a5a7-5d36-58ee-8fa4-1bd2be8f0998}" description="Open" filter="&quot;open&quot;">
        <settings>
          <text-style fieldName="name" isExpression="0" allowHtml="0" fontSize="9" fontSizeUnit="Point" fontWeight="75" textColor="30,30,30,255" textOpacity="1">
            <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.9"/>
          </text-style>
          <placement placement="6" dist="0.8" distUnits="MM" offsetType="1" priority="8"/>
          <rendering drawLabels="1" obstacle="1" obstacleFactor="1"/>
        </settings>
      </rule>
    </rules>
  </labeling>
</qgis>
