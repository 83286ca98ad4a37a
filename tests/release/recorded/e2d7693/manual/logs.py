xacta.load_trajectory("bare.txt", columns={"t": "1[ms]", "x": 2, "y": 3, "z": 4})

xacta.load_trajectory("log.csv", smooth=5, rate=1000)  # cut off at 5 Hz, and resample at 1 kHz
