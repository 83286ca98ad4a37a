<?xml version="1.0" encoding="utf-8"?>
<trajectories>
  <joint_trajectories>
    <linear_spline_trajectory id="line" time_definition="relative" time_step="0.25">
      <points>
        <point><q>0 0 1 0 0 0</q></point>
        <point time="1"><q>1 0 1 0 0 0</q></point>
        <point time="2"><q>0 0 1 0 0 0</q></point>
      </points>
    </linear_spline_trajectory>
    <cubic_spline_trajectory id="cube" time_definition="absolute" time_step="0.25">
      <points>
        <point><q>0 0 1 0 0 0</q><q_dot>0 0 0 0 0 0</q_dot></point>
        <point time="2"><q>8 0 1 0 0 0</q><q_dot>12 0 0 0 0 0</q_dot></point>
      </points>
    </cubic_spline_trajectory>
    <quintic_spline_trajectory id="turn" time_definition="absolute" time_step="0.25">
      <points>
        <point><q>0 0 1 0.2 -0.4 0.1</q><q_dot>0 0 0 0 0 0</q_dot><q_ddot>0 0 0 0 0 0</q_ddot></point>
        <point time="1"><q>1 0 1 -0.6 0.5 0.9</q><q_dot>5 0 0 0 0 0</q_dot><q_ddot>20 0 0 0 0 0</q_ddot></point>
      </points>
    </quintic_spline_trajectory>
    <cubic_spline_average_velocity_trajectory id="average" time_definition="absolute" time_step="0.25">
      <points>
        <point><q>0 0 1 0 0 0</q><q_dot>0 0 0 0 0 0</q_dot></point>
        <point time="1"><q>1 0 1 0 0 0</q></point>
        <point time="3"><q>5 0 1 0 0 0</q><q_dot>0 0 0 0 0 0</q_dot></point>
      </points>
    </cubic_spline_average_velocity_trajectory>
    <parabolic_blend_trajectory id="blend" time_definition="absolute" time_step="0.25" blend_time_default="1">
      <points>
        <point><q>0 0 1 0 0 0</q></point>
        <point time="3"><q>2 0 1 0 0 0</q></point>
        <point time="5" blend_time="0.5"><q>-1 0 1 0 0 0</q></point>
      </points>
    </parabolic_blend_trajectory>
    <file_trajectory id="logged" filename="log.traj"/>
  </joint_trajectories>
</trajectories>
