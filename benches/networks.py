"""Prints each 8-bit format's KL divergence from float32 on three networks, and draws docs/gpt2.svg.

The formats and the text are those of examples/gpt2.
"""

import runpy
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import lns_alu.torch
import skimage.data
import timm
import torch
from torch.nn import functional
from transformers import AutoModelForCausalLM, AutoModelForMaskedLM, AutoTokenizer

PROJECT = Path(__file__).parents[1]
EXAMPLE = runpy.run_path(str(PROJECT / "examples" / "gpt2" / "gpt2.py"))
TOKENS, CROPS = 4096, 80


def divergences(
    predict: Callable[[Any], Any], batches: Iterable[Any], skip: str
) -> dict[str, float]:
    """`predict` gives a row of logits for each prediction. The module `skip` stays in float32."""
    totals, count = {name: 0.0 for name, _ in EXAMPLE["FORMATS"]}, 0
    for batch in batches:
        truth = predict(batch).log_softmax(-1)
        count += len(truth)
        for (name, _), emulator in EXAMPLE["FORMATS"].items():
            with lns_alu.torch.emulate(emulator, skip=[skip]):
                found = predict(batch).log_softmax(-1)
            totals[name] += float((truth.exp() * (truth - found)).sum())
    return {name: total / count for name, total in totals.items()}


def distilgpt2() -> dict[str, float]:
    passages = EXAMPLE["passages"](EXAMPLE["reference"](), TOKENS)
    model = AutoModelForCausalLM.from_pretrained(EXAMPLE["MODEL"]).eval()
    found = EXAMPLE["scores"](model, passages)
    EXAMPLE["plot"](PROJECT / "docs" / "gpt2.svg", found)
    return {name: score.divergence for name, score in found.items()}


def distilbert() -> dict[str, float]:
    """It fills in every seventh token of the same text."""
    name = "distilbert/distilbert-base-uncased"
    tokenizer, model = (
        AutoTokenizer.from_pretrained(name),
        AutoModelForMaskedLM.from_pretrained(name),
    )
    text = tokenizer(EXAMPLE["reference"](), add_special_tokens=False, verbose=False).input_ids

    def predict(passage: Any) -> Any:
        tokens = torch.tensor([tokenizer.cls_token_id, *passage, tokenizer.sep_token_id])
        tokens[1:-1:7] = tokenizer.mask_token_id
        return model.eval()(tokens[None]).logits[0, 1:-1:7]

    passages = (text[first : first + 256] for first in range(0, TOKENS, 256))
    return divergences(predict, passages, "vocab_projector")


def crops() -> Iterator[Any]:
    """Seeded random squares of the five colour photographs that come with scikit-image."""
    data: Any = skimage.data
    photos = [data.astronaut(), data.chelsea(), data.coffee(), data.rocket()]
    photos.append(data.stereo_motorcycle()[0])
    random = torch.Generator().manual_seed(1)
    for index in range(CROPS):
        photo = torch.tensor(photos[index % len(photos)]).permute(2, 0, 1)[None] / 255
        size, row, column = torch.rand(3, generator=random).tolist()
        side = int(min(photo.shape[2:]) * (0.5 + size / 2))
        top, left = int(row * (photo.shape[2] - side)), int(column * (photo.shape[3] - side))
        square = photo[..., top : top + side, left : left + side]
        yield functional.interpolate(square, 224, mode="bilinear", antialias=True)


def resnet18() -> dict[str, float]:
    model: Any = timm.create_model("resnet18.a1_in1k", pretrained=True).eval()
    mean, deviation = (
        torch.tensor(model.pretrained_cfg[key])[:, None, None] for key in ("mean", "std")
    )
    return divergences(lambda image: model((image - mean) / deviation), crops(), "fc")


@torch.inference_mode()
def main() -> None:
    found = {measure.__name__: measure() for measure in (distilgpt2, distilbert, resnet18)}
    areas = EXAMPLE["areas"]()
    print("|".join(["format", "area beside int8's", *found]))
    for (name, _), area in areas.items():
        share = area / areas["int8", "0..15"]
        print("|".join([name, f"{share:.0%}", *(f"{each[name]:.4f}" for each in found.values())]))


if __name__ == "__main__":
    main()
