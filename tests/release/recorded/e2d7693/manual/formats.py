import fmpy
import xacta

robot = xacta.load_robot("ntnu")
(path,) = xacta.Distributor(robot, max_rate=2000).export("out-fmu", format="fmu")

description = fmpy.read_model_description(path)
reference = {each.name: each.valueReference for each in description.modelVariables}
unit = fmpy.instantiate_fmu(fmpy.extract(path, path.absolute().with_suffix("")), description)
unit.setupExperiment(startTime=0.0)
unit.enterInitializationMode()
unit.exitInitializationMode()

for k in range(100):
    unit.setReal([reference["pose[1]"]], [1e-4 * k])
    unit.setBoolean([reference["lost[2]"]], [k >= 50])
    unit.doStep(k * 1e-3, 1e-3)
    (ok,) = unit.getBoolean([reference["ok"]])
    tension = unit.getReal([reference[f"tension[{cable}]"] for cable in range(1, 9)])
