"""Runs a sentence-embedding model that was exported to ONNX."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._report import DriftwardenError

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
_MAX_TOKENS = 256
_BATCH = 32
# Far finer than any change that could be detected, and it keeps events small.
_DECIMALS = 5


def _load(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise DriftwardenError(f"Embeddings need {package}. Install driftwarden[embed].") from error


def _files_of(model: str, revision: str | None) -> tuple[str, str]:
    """The tokenizer's path and the network's."""
    folder = Path(model).expanduser()
    if folder.is_dir():
        tokenizer = folder / "tokenizer.json"
        networks = [path for path in (folder / "model.onnx", folder / "onnx/model.onnx") if path.is_file()]
        if not networks or not tokenizer.is_file():
            raise DriftwardenError(f"{model} must hold tokenizer.json, and model.onnx or onnx/model.onnx.")
        return str(tokenizer), str(networks[0])
    download = _load("huggingface_hub").hf_hub_download
    try:
        network = download(model, "onnx/model.onnx", revision=revision)
        return download(model, "tokenizer.json", revision=revision), network
    except Exception as error:
        raise DriftwardenError(
            f"{model} is not a folder, and its onnx/model.onnx and tokenizer.json could not be had "
            f"from the Hugging Face hub: {error}"
        ) from error


def _tokenizer_at(path: str) -> Any:
    """One that cuts long texts and pads none, whatever its file says."""
    tokenizers = _load("tokenizers")
    tokenizer = tokenizers.Tokenizer.from_file(path)
    if hasattr(tokenizer, "compile"):
        tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(max_length=_MAX_TOKENS)
        return tokenizer.compile()
    # Before tokenizers 1.0.
    tokenizer.no_padding()
    tokenizer.enable_truncation(_MAX_TOKENS)
    return tokenizer


class Embedder:
    """Gives each text a vector of length 1, from its first 256 tokens.

    Args:
        model: A model's name on the Hugging Face hub, or a folder with ``tokenizer.json`` and ``model.onnx``.
        revision: A commit on the hub. Vectors from different models cannot be compared.
    """

    def __init__(self, model: str | os.PathLike[str] = DEFAULT_MODEL, *, revision: str | None = None) -> None:
        self._numpy, runtime = _load("numpy"), _load("onnxruntime")
        tokenizer, network = _files_of(os.fspath(model), revision)
        try:
            self._tokenizer = _tokenizer_at(tokenizer)
            self._session = runtime.InferenceSession(network, providers=["CPUExecutionProvider"])
        except DriftwardenError:
            raise
        except Exception as error:
            raise DriftwardenError(f"The model {os.fspath(model)} cannot be loaded: {error}") from error

    def embed(self, text: object) -> list[float] | None:
        """None for a blank text, and for anything that is not text, such as NaN."""
        return self.embed_all([text])[0]

    def embed_all(self, texts: Iterable[object]) -> list[list[float] | None]:
        """The same for many texts, and quicker."""
        if isinstance(texts, str):
            raise TypeError("embed_all takes a list of texts; use embed for one")
        # The tokenizer refuses a lone surrogate.
        given = [
            text.encode(errors="replace").decode().strip() if isinstance(text, str) else "" for text in texts
        ]
        # Texts of like length need little padding.
        distinct = sorted(dict.fromkeys(filter(None, given)), key=len)
        vectors: dict[str, list[float]] = {}
        for start in range(0, len(distinct), _BATCH):
            batch = distinct[start : start + _BATCH]
            vectors.update(zip(batch, self._vectors(batch)))
        return [vectors.get(text) for text in given]

    def _vectors(self, texts: list[str]) -> list[list[float]]:
        np = self._numpy
        tokens = [encoding.ids for encoding in self._tokenizer.encode_batch(texts)]
        ids, mask, types = np.zeros((3, len(tokens), max(map(len, tokens))), np.int64)
        for row, own in enumerate(tokens):
            ids[row, : len(own)], mask[row, : len(own)] = own, 1
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": types}
        wanted = {each.name for each in self._session.get_inputs()}
        # A model that pools its own tokens knows best how.
        outputs = [each.name for each in self._session.get_outputs()]
        output = "sentence_embedding" if "sentence_embedding" in outputs else outputs[0]
        [found] = self._session.run([output], {name: inputs[name] for name in wanted & inputs.keys()})
        pooled = (found * mask[:, :, None]).sum(axis=1) if found.ndim == 3 else found.astype(np.float64)
        lengths = np.linalg.norm(pooled, axis=1, keepdims=True).clip(min=1e-12)
        return list((pooled / lengths).round(_DECIMALS).tolist())
