"""A small PyTorch network, from MNE's data to a live run.

pip install torch onnx onnxruntime onnxscript
python own_network.py lsl S007R04.edf S007R08.edf
"""

import sys

import mne
import torch
from torch import nn

from rolandic.core import api


class Shallow(nn.Module):
    """Spatial filters, the logarithm of their power, and a linear layer."""

    def __init__(self, n_channels, n_classes, n_filters=8):
        super().__init__()
        self.filters = nn.Conv1d(n_channels, n_filters, 1, bias=False)
        self.scores = nn.Sequential(nn.BatchNorm1d(n_filters), nn.Linear(n_filters, n_classes))

    def forward(self, windows):
        return self.scores(self.filters(windows).square().mean(dim=2).log())


source, *files = sys.argv[1:]
raws = [mne.io.read_raw_edf(file) for file in files]
windows = api.windows(raws, classes={"T1": "left", "T2": "right"}, band_hz=(8, 30), window_s=1.0)
x, y = torch.tensor(windows.samples_uv, dtype=torch.float32), torch.tensor(windows.labels)

torch.manual_seed(0)
network = Shallow(x.shape[1], len(windows.classes))
optimiser = torch.optim.AdamW(network.parameters(), lr=0.01)
for _ in range(200):
    optimiser.zero_grad()
    nn.functional.cross_entropy(network(x), y).backward()
    optimiser.step()
torch.onnx.export(network.eval(), (x[:1],), "network.onnx")

api.save_model(api.from_onnx("network.onnx", **windows.settings), "network.json")
summary = api.run(source, task="cursor", model="network.json")
print(f"{summary.hits} hits in {len(summary.trials)} trials, recorded in {summary.recording}")
