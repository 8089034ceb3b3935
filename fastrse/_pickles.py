"""What a pickle calls to come back. Stored pickles name these functions, so they must stay here."""

from typing import Any

from ._output.document import spectrum_from_document
from ._spectrum.spectrum import Spectrum
from ._sphere.description import sphere_from_description
from ._sphere.layers import Sphere


def spectrum(document: dict[str, Any]) -> Spectrum:
    return spectrum_from_document(document, "the pickle")


def sphere_version_1(description: dict[str, Any]) -> Sphere:
    return sphere_from_description(description | {"gain": True})  # it was warned of when it was made
