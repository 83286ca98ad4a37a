<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE bodies_system SYSTEM "../nowhere/bodies.dtd">
<bodies_system>
  <links>
    <link_rigid num="1" name="hook">
      <joint type="SPATIAL_EULER_XYZ" q_initial="0 0 1 0 0 0"/>
      <physical>
        <mass>4</mass>
        <com_location>0 0.5 -0.25</com_location>
        <inertia ref="joint">
          <Ixx>2.25</Ixx><Iyy>1.75</Iyy><Izz>3</Izz>
          <Ixy>0.1</Ixy><Ixz>0</Ixz><Iyz>0.5</Iyz>
        </inertia>
      </physical>
      <parent><num>0</num><location>0 0 0.5</location></parent>
    </link_rigid>
  </links>
</bodies_system>
