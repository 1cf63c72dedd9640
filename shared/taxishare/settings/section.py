"""What every table of the settings file has in common."""

from difflib import get_close_matches
from typing import Any, Self, cast

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """The docstring under a field is its description in `docs/reference/settings.md`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_the_nearest_key(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise PydanticCustomError(
                    "unknown_key",
                    "unknown key '{key}'; the nearest known one is '{nearest}'",
                    {"key": key, "nearest": get_close_matches(str(key), known, 1, 0)[0]},
                )
        return given

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were stated, and not left to their defaults."""
        return {key: getattr(self, key) for key in self.model_fields_set}

    def changed(self, changes: dict[str, Any]) -> Self:
        """Unchecked. Unlike `model_copy`, it leaves cached properties behind."""
        values = {key: getattr(self, key) for key in type(self).model_fields} | changes
        return cast(
            Self, type(self).model_construct(self.model_fields_set | changes.keys(), **values)
        )
