"""Unchanged PyTorch models on the dot unit. They are in the slow suite, which installs PyTorch."""

import contextlib
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import lns_alu
import numpy as np
import pytest
import timm
import torch
import transformers
from lns_alu import Design, Emulator
from lns_alu.torch import emulate
from torch import nn
from torch.nn import functional
from torch.nn.attention import SDPBackend, sdpa_kernel
from torch.nn.attention.flex_attention import flex_attention
from torch.utils.checkpoint import checkpoint
from torch.utils.flop_counter import FlopCounterMode

BYTE = Design(format="signed", width=8, f=4, window=(-8, 8))
# So fine that a product laid out wrongly stands out from its rounding.
FINE = Design(format="signed", width=22, f=14, window=(-30, 10))

pytestmark = pytest.mark.filterwarnings("error:.*not emulated in full")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(1)


def error(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    return float((found - expected).detach().norm() / expected.detach().norm())


def test_a_linear_layer_has_the_emulators_bits():
    model, x = nn.Sequential(nn.Linear(40, 7)).double(), torch.randn(2, 3, 40).double()
    with emulate(BYTE, scaling="tensor") as emulator:
        y = model(x)
    weight, bias = (each.detach().numpy() for each in model.parameters())
    expected = Emulator(BYTE, "tensor").matmul(x.numpy(), weight.T) + bias
    assert np.array_equal(y.detach().numpy(), expected)
    assert list(emulator.report()) == ["0"] and error(y, model(x)) > 0


def attention(backend, **options):
    def call(*operands):
        with sdpa_kernel(backend) if backend else contextlib.nullcontext():
            return functional.scaled_dot_product_attention(*operands, **options)

    return call


def first(module):
    return lambda *operands: module.eval()(*operands)[0]


HEADS = [(2, 4, 6, 8)] * 3


@pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize(
    ("call", "shapes"),
    [
        (torch.matmul, [(2, 1, 5, 9), (3, 9, 4)]),
        (torch.matmul, [(9,), (9,)]),
        (torch.matmul, [(5, 9), (9,)]),
        (lambda *x: torch.einsum("bij,bkj->kbi", *x), [(2, 5, 9), (2, 4, 9)]),
        (lambda *x: torch.tensordot(*x, dims=2), [(2, 5, 3), (5, 3, 4)]),
        (lambda x, y: torch.tensordot(x.abs().T, y.abs(), dims=2), [(5, 30), (30, 5)]),
        (lambda x, y: torch.inner(x[::2], y), [(300,), (150,)]),
        (flex_attention, HEADS),
        (lambda *x: torch.addmm(*x, beta=0.5, alpha=-2), [(4,), (5, 9), (9, 4)]),
        (lambda b, x, y: b.clone().baddbmm_(x, y), [(2, 5, 4), (2, 5, 9), (2, 9, 4)]),
        (torch.addbmm, [(5, 4), (2, 5, 9), (2, 9, 4)]),
        (nn.Conv1d(4, 6, 3, stride=2, padding=2, dilation=2), [(2, 4, 17)]),
        (nn.Conv2d(6, 4, (3, 2), stride=(2, 3), padding=1, groups=2), [(2, 6, 9, 11)]),
        (nn.Conv2d(5, 10, 3, padding="same", groups=5, padding_mode="reflect"), [(5, 8, 8)]),
        (nn.Conv3d(2, 3, 2, bias=False), [(1, 2, 4, 5, 6)]),
        (nn.ConvTranspose2d(4, 6, 3, 2, 3, output_padding=1, groups=2), [(2, 4, 6, 7)]),
        (attention(None, is_causal=True), HEADS),
        (attention(SDPBackend.FLASH_ATTENTION, scale=0.2), HEADS),
        (attention(None, enable_gqa=True), [(2, 4, 6, 8), (2, 2, 6, 8), (2, 2, 6, 8)]),
        (first(nn.MultiheadAttention(8, 2, batch_first=True)), [(2, 6, 8)] * 3),
        (nn.TransformerEncoderLayer(8, 2, 16, batch_first=True).eval(), [(2, 6, 8)]),
        (first(nn.LSTM(8, 5)), [(6, 2, 8)]),
        (first(nn.GRU(8, 5)), [(6, 2, 8)]),
    ],
)
def test_each_kind_of_product_is_taken_over(call, shapes, mode):
    operands = [torch.randn(shape) for shape in shapes]
    with mode():
        expected = call(*operands)
        with emulate(FINE):
            assert error(call(*operands), expected) < 3e-4
        with emulate(BYTE):
            assert 3e-4 < error(call(*operands), expected) < 0.2


def small(kind, **sizes):
    config = transformers.AutoConfig.for_model(kind, vocab_size=99, pad_token_id=0, **sizes)
    return transformers.AutoModel.from_config(config), torch.randint(1, 99, (2, 11))


SIZES = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 4}


class Counter(Emulator):
    terms = 0

    def matmul(self, x, w, name="matmul"):
        sums = super().matmul(x, w, name)
        self.terms += sums.size * x.shape[-1]
        return sums


@pytest.mark.parametrize(
    "make",
    [
        lambda: small("gpt2", **SIZES),
        lambda: small("bert", **SIZES, intermediate_size=48),
        lambda: small("llama", **SIZES, intermediate_size=48, num_key_value_heads=2),
        lambda: (timm.create_model("resnet18.a1_in1k", pretrained=True), torch.rand(1, 3, 96, 96)),
        lambda: (timm.create_model("convnext_atto"), torch.rand(2, 3, 64, 64)),
        lambda: (timm.create_model("resnext26ts"), torch.rand(1, 3, 64, 64)),
        lambda: (timm.create_model("vit_tiny_patch16_224", img_size=48), torch.rand(2, 3, 48, 48)),
    ],
)
def test_every_product_of_an_unchanged_model_is_emulated(make):
    model, inputs = make()
    with FlopCounterMode(display=False) as counter, sdpa_kernel(SDPBackend.MATH):
        expected = model.eval()(inputs)[0]
    with emulate(Counter(FINE)) as emulator:
        assert error(model(inputs)[0], expected) < 2e-3
    assert 2 * emulator.terms == counter.get_total_flops()
    assert set(emulator.report()) <= set(dict(model.named_modules()))


def test_what_is_left_in_floating_point_is_listed():
    model = nn.ModuleDict({"body": nn.Linear(4, 4), "head": nn.Sequential(nn.Linear(4, 4))})
    model.forward = lambda x: model["head"](model["body"](x))
    x = torch.randn(3, 4)
    with emulate(BYTE, skip=["head"]) as emulator:
        model(x)
        with pytest.warns(UserWarning, match="not emulated in full"):
            functional.bilinear(x, x, torch.randn(2, 4, 4))
    rows = {name: (row["sums"], row["not_emulated"]) for name, row in emulator.report().items()}
    assert rows == {
        "body": (12, []),
        "head.0": (0, ["aten::addmm"]),
        "matmul": (0, ["aten::_trilinear"]),
    }
    assert "not emulated in head.0: aten::addmm" in str(emulator.report())
    with pytest.warns(UserWarning, match="matched no module"), emulate(BYTE, skip="tail"):
        model(x)


@pytest.mark.parametrize(
    "run", [nn.Module.__call__, lambda *x: checkpoint(*x, use_reentrant=False)]
)
def test_the_gradient_is_straight_through(run):
    model, x, weights = nn.Linear(9, 4), torch.randn(5, 9), torch.randn(5, 4)
    (model(x) * weights).sum().backward()
    expected = model.weight.grad.clone()
    model.zero_grad()
    with emulate(BYTE):
        (run(model, x) * weights).sum().backward()
    assert torch.equal(model.weight.grad, expected)


class Checkpointed(nn.Module):
    """Its `part` runs through `wrap`."""

    def __init__(self, part, wrap):
        super().__init__()
        self.part, self.wrap, self.weight = part, wrap, nn.Parameter(torch.randn(8, 8))

    def forward(self, x):
        return self.wrap(lambda x: torch.tanh(self.part(torch.tanh(x @ self.weight))), x)


@pytest.mark.parametrize("skip", [(), "0"])
@pytest.mark.parametrize("is_inside", [True, False])
@pytest.mark.parametrize("use_reentrant", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda: lambda x: x,
        lambda: lambda x: functional.scaled_dot_product_attention(x[None], x[None], x[None]),
        lambda: nn.TransformerEncoderLayer(8, 2, 16, dropout=0, batch_first=True),
        lambda: first(nn.LSTM(8, 8)),
        lambda: lambda x: checkpoint(lambda x: torch.tanh(x @ x.mT), x, use_reentrant=False),
    ],
)
def test_checkpointing_changes_no_gradient(make, use_reentrant, is_inside, skip):
    def gradient(wrap):
        torch.manual_seed(2)
        model = nn.Sequential(Checkpointed(make(), wrap), nn.Identity())
        x = torch.randn(2, 6, 8, requires_grad=True)
        with emulate(BYTE, skip=skip):
            loss = model(x).square().sum()
            if is_inside:
                loss.backward()
        if not is_inside:
            loss.backward()
        return model[0].weight.grad

    plain = gradient(lambda function, x: function(x))
    assert torch.equal(gradient(partial(checkpoint, use_reentrant=use_reentrant)), plain)


def causal_layer(need_weights):
    layer, mask = nn.MultiheadAttention(8, 2, batch_first=True), torch.ones(6, 6).triu(1).bool()
    return lambda x: layer(x, x, x, attn_mask=mask, need_weights=need_weights)[0]


def causal_flex(x):
    def masked(score, _batch, _head, query, key):
        return torch.where(query >= key, score, -torch.inf)

    return flex_attention(x[None], x[None], x[None], masked)[0]


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize(
    "make",
    [
        lambda: lambda x: functional.scaled_dot_product_attention(x, x, x, is_causal=True),
        lambda: causal_layer(need_weights=True),
        lambda: causal_layer(need_weights=False),
        lambda: causal_flex,
    ],
)
def test_a_later_token_changes_no_earlier_output(make, mode):
    attend, x = make(), torch.randn(2, 6, 8)
    loud = torch.cat([x[:, :-1], 1e4 * x[:, -1:]], 1)
    with mode():
        expected = attend(x)
        with emulate(BYTE):
            assert 0 < error(attend(x), expected) < 0.1
            assert torch.equal(attend(loud)[:, :-1], attend(x)[:, :-1])


def test_skip_has_the_same_names_under_generate():
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2}
    config = transformers.T5Config(vocab_size=50, decoder_start_token_id=0, **sizes)
    model, tokens = transformers.T5ForConditionalGeneration(config).eval(), torch.ones(1, 5).long()
    for skip in ["encoder.*", "encoder"]:
        with emulate(BYTE, skip=[skip]) as emulator:
            model.generate(tokens, max_new_tokens=2)
        assert set(emulator.report()) <= set(dict(model.named_modules()))
        emulated = {
            name.partition(".")[0] for name, row in emulator.report().items() if row["sums"]
        }
        assert emulated == {"decoder", "lm_head"}


def frozen_convolution():
    model = torch.jit._script.script(nn.Sequential(nn.Conv2d(3, 4, 3)).eval())
    return partial(torch.jit._freeze.optimize_for_inference(model), torch.randn(1, 3, 8, 8))


def on_a_thread():
    pool, x = ThreadPoolExecutor(1), torch.randn(4, 4)
    # Its thread is there before the emulation starts.
    pool.submit(int).result()
    return lambda: pool.submit(lambda: x @ x).result()


def weighted_bags():
    bags, weights = nn.EmbeddingBag(9, 4, mode="sum"), torch.rand(2, 3)
    return lambda: bags(torch.randint(9, (2, 3)), per_sample_weights=weights)


@pytest.mark.parametrize("make", [frozen_convolution, on_a_thread, weighted_bags])
def test_no_product_stays_in_floating_point_unseen(make):
    call = make()
    with pytest.warns(UserWarning, match="not emulated in full"), emulate(BYTE) as emulator:
        call()
    assert any(row["not_emulated"] for row in emulator.report().values())
    with emulate(BYTE):
        nn.EmbeddingBag(9, 4)(torch.randint(9, (2, 3)))


def test_control_flow_is_emulated_with_its_gradient():
    layer, x = nn.Linear(9, 9), torch.randn(5, 9)

    def loop(x):
        step = lambda count, x: (count + 1, layer(x))  # noqa: E731
        return torch.while_loop(lambda count, _: count < 2, step, (torch.tensor(0), x))[1]

    for call, plain in [
        (lambda x: torch.cond(x.abs().sum() > 0, layer.forward, torch.tanh, (x,)), layer),
        (loop, lambda x: layer(layer(x))),
    ]:
        with emulate(BYTE):
            found, expected = call(x), plain(x)
        gradients = [torch.autograd.grad(y.sum(), layer.weight)[0] for y in (found, expected)]
        assert torch.equal(found, expected) and torch.equal(*gradients)
        assert error(found, plain(x)) > 1e-3


@pytest.mark.parametrize("kind", ["nearest", "nearest-exact", "bilinear", "bicubic", "area"])
def test_what_has_no_products_is_unchanged_in_inference_mode(kind):
    image = torch.randn(1, 3, 13, 17)
    resize = partial(functional.interpolate, image, scale_factor=1.7, mode=kind)
    with torch.inference_mode():
        expected = resize()
        with emulate(BYTE):
            assert torch.equal(resize(), expected)


def test_fine_tuning_lowers_the_loss():
    config = transformers.GPT2Config(vocab_size=50, **SIZES)
    model, tokens = transformers.GPT2LMHeadModel(config), torch.randint(50, (4, 16))
    optimiser, losses = torch.optim.Adam(model.parameters(), 3e-3), []
    with lns_alu.torch.emulate(BYTE):
        for _ in range(30):
            optimiser.zero_grad()
            loss = model(tokens, labels=tokens).loss
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
    assert losses[-1] < 0.7 * losses[0]


def test_the_example_ranks_the_formats(tmp_path):
    script = Path(__file__).parents[3] / "examples" / "gpt2" / "gpt2.py"
    command = [sys.executable, script, "--tokens", "1024"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    rows = [line.split("|")[1:-1] for line in printed.splitlines()[3:]]
    divergence = {row[0].strip(): float(row[2]) for row in rows}
    assert divergence["LNS8 F=4"] < 1.25 * divergence["int8"] < 0.1
    assert divergence["int8, zero point"] < divergence["int8"] < divergence["int7"]
    assert "E3M4" in (tmp_path / "gpt2.svg").read_text()
    areas = runpy.run_path(str(script))["areas"]()
    assert len(areas) == 7 and 20_000 < areas["LNS8 F=4", "-8..8"] < areas["int8", "0..15"]
