"""Forecast the next steps of a file with ONNX Runtime: python forecast.py model.onnx clean.csv"""

import json
import sys

import onnxruntime
import pandas as pd

onnxruntime.set_default_logger_severity(3)  # It warns of each optional input.
session = onnxruntime.InferenceSession(sys.argv[1])
about = json.loads(session.get_modelmeta().custom_metadata_map["fcgaga"])
data = pd.read_csv(sys.argv[2], index_col=0).astype("float32")
sensors = about["sensors"] or list(data.columns)  # A starter takes any.
data = data[sensors]
data = data.mask(data == 0) if about["zeros"] == "missing" else data
times = pd.to_datetime(data.index.str[:19])
inputs = {"history": data.ffill().fillna(0).T, "observed": data.notna().astype("float32").T}
inputs["time_of_day"] = ((times - times.normalize()).seconds / 86400).astype("float32")
inputs["day_of_week"] = times.day_of_week.astype("int64")
feed = {x.name: inputs[x.name].to_numpy()[None, ..., -about["window"] :] for x in session.get_inputs()}
print(pd.DataFrame(session.run(["forecast"], feed)[0][0], sensors).to_csv(header=False))
