<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="0">
  <renderer-v2 type="RuleRenderer">
    <rules key="{9dfe1823-fbe8-5086-af8d-7d16be6457a3}">
      <rule key="{3e8d6ba3-0a5f-5789-85fd-01d9cc8ded4d}" symbol="0" label="Served" filter="&quot;site_id&quot; IS NOT NULL"/>
      <rule key="{745a20b2-82f9-5d4f-a2b5-09feb9761b3d}" symbol="1" label="Unserved" filter="&quot;site_id&quot; IS NULL"/>
    </rules>
    <symbols>
      <symbol name="0" type="marker" alpha="0.85" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="0">
          <Option type="Map">
            <Option name="name" type="QString" value="circle"/>
            <Option name="size" type="QString" value="1.2"/>
            <Option name="color" type="QString" value="0,114,178,255"/>
            <Option name="outline_style" type="QString" value="no"/>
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
      <symbol name="1" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1" pass="1">
          <Option type="Map">
            <Option name="name" type="QString" value="cross2"/>
            <Option name="size" type="QString" value="1.8"/>
            <Option name="color" type="QString" value="0,0,0,255"/>
            <Option name="outline_color" type="QString" value="0,0,0,255"/>
            <Option name="outline_width" type="QString" value="0.3"/>
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
</qgis>
