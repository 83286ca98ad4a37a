xacta.load_trajectory("log.csv", smooth=5, rate=1000)  # cut off at 5 Hz, and resample at 1 kHz
