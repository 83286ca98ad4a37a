<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE cables SYSTEM "../nowhere/cables.dtd">
<cables default_cable_set="flat">
  <cable_set id="sprung">
    <cable_passive_linear_spring name="bungee" attachment_reference="com"/>
  </cable_set>
  <cable_set id="flat">
    <cable_ideal name="cable 1" attachment_reference="joint">
      <properties><force_min>2</force_min><force_max>90</force_max></properties>
      <attachments>
        <attachment><link>0</link><location>-2 0 3</location></attachment>
        <attachment><link>1</link><location>-0.1 0 0.2</location></attachment>
      </attachments>
    </cable_ideal>
    <cable_ideal name="east" attachment_reference="com">
      <properties><force_min>0</force_min><force_max>80</force_max></properties>
      <attachments>
        <base_rotating_pulley>
          <fixed_location>2 0 3</fixed_location>
          <pulley_radius>0.05</pulley_radius>
          <cable_entry_vector>0 0 1</cable_entry_vector>
        </base_rotating_pulley>
        <attachment><link>1</link><location>0.1 -0.5 0.25</location></attachment>
      </attachments>
    </cable_ideal>
  </cable_set>
</cables>
