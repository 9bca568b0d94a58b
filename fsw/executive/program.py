"""What the executive needs from the flight code, and what the bench needs from the executive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from protocol.dictionary import Dictionary


class Program(Protocol):
    """The traced flight code. It owns its state, and takes and gives wire integers only.

    In C every entry point is `void flight_NAME(flight_state *, const int32_t *parameters,
    const int32_t *in, int32_t *out)`, declared in the generated `flight.h`. The caller has already
    brought every parameter and input into its declared range.

    | Entry          | In                          | Out                                                      |
    |----------------|-----------------------------|----------------------------------------------------------|
    | `reset`        |                             |                                                          |
    | `step`         | cycle, clock, sensor fields | actuator fields, crosslink, new clock, a number an event |
    | `housekeeping` | whether the clock is set    | housekeeping fields                                      |
    | `hear`         | cycle, crosslink fields     | (exists only with a crosslink)                           |
    | `command_NAME` | the command's arguments     | a `Reason`; unless it is `NONE`, nothing has changed     |
    | `keep`         |                             | the state that is to outlive a reset                     |
    | `restart`      | an `Outcome`, that state    | (follows `reset`, after a reset in flight)               |

    A clock is a day, a millisecond and whether they hold. In C the events are a further argument,
    `int8_t *events`, of which only those that are raised are written; and `flight_derive` must follow each
    reset and each change of a parameter.
    """

    def call(self, entry: str, parameters: Sequence[int], inputs: Sequence[int]) -> list[int]: ...


@dataclass(frozen=True)
class Image:
    """One flight software, ready to be loaded or compiled."""

    dictionary: Dictionary
    parameters: tuple[int, ...]  # the scenario's values, as wire integers
    logic: str  # sixteen hex digits over the traced graph: the same on every engine, whatever the gains
    engine: str
    sources: Mapping[str, str]  # flight.h and flight.c; empty for the `python` engine
    kept: int = 0  # how many numbers `keep` gives
    epoch_ms: int = 0  # the scenario's


class FlightComputer(Protocol):
    """Bytes in, bytes out: Python, compiled C in this process, or a board on a serial link."""

    def exchange(self, packet: bytes) -> list[bytes]:
        """The packets that answer `packet`. The actuator packet leads the answer to a sensor packet."""
        ...

    def close(self) -> None: ...
