"""Watches the actuators and the rate, and says what may still be used."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from fsw.allocation.actuators import ActuatorMemory, Actuators
from fsw.core.interface import POINT, SAFE, Actuation
from fsw.core.monitors import Monitor, Watch
from fsw.core.signals import count, signal, since
from fsw.core.values import Estimate, Health, Readings
from fsw.core.vehicle import BodyState
from fsw.fdir.coils import CoilCheck, CoilEvidence, CoilTurn
from fsw.fdir.thrusters import ThrusterCheck, ThrusterEvidence
from fsw.fdir.wheels import WheelCheck, WheelEvidence
from fsw.maths import ZERO, Flag, Real, Vec3, all_of, any_of, combine, negate, rarely, select

LONGEST_WAIT = 2**24


@dataclass(frozen=True)
class Evidence:
    wheels: tuple[WheelEvidence, ...]
    thrusters: ThrusterEvidence | None
    coils: CoilEvidence | None
    retried: int = count("Cycles since devices were last tried again", LONGEST_WAIT, default=LONGEST_WAIT)
    rate_valid: int = count(
        "Whether the last cycle knew the rate; -1 before the first", 1, low=-1, default=-1
    )

    def with_trials(self, command: Actuation) -> Actuation:
        """A wheel on trial is left out of the allocation, so its push is all that it is told."""
        pushes = zip(command.wheel_torque, self.wheels, strict=True)
        return replace(command, wheel_torque=tuple(torque + wheel.push for torque, wheel in pushes))


@dataclass(frozen=True)
class Retry:
    trial: int = count("Cycles for which a wheel that was left out is pushed", LONGEST_WAIT)
    interval: int = count("Cycles between tries of the devices that were left out", LONGEST_WAIT)


@dataclass(frozen=True)
class Fdir:
    monitors: dict[str, Monitor]
    max_rate: Real = signal("rad/s", "A rate above this is excessive", "rate", signed=False)
    retry: Retry = since(2)
    wheels: WheelCheck | None = None
    thrusters: ThrusterCheck | None = None
    coils: CoilCheck | None = since(2, default=None)

    def memory(self, actuators: Actuators) -> Evidence:
        return Evidence(
            self.wheels.memory(actuators.wheels) if self.wheels and actuators.wheels else (),
            ThrusterEvidence(actuators.idle().duty) if self.thrusters else None,
            CoilEvidence(CoilTurn()) if self.coils else None,
        )

    def coils_quiet(self, evidence: Evidence, actuators: Actuators, memory: ActuatorMemory) -> Flag:
        """Whether the magnetometer's sample in this cycle is free of the coils' field."""
        if not (actuators.coils and actuators.coils.turns and memory.turns):
            return 1
        if self.coils and evidence.coils:
            return self.coils.is_quiet(evidence.coils, actuators.coils.turns, memory.turns)
        return actuators.coils.turns.is_quiet(memory.turns)

    def check_actuators(
        self,
        evidence: Evidence,
        watch: Watch,
        actuators: Actuators,
        memory: ActuatorMemory,
        commanded: Actuation,
        readings: Readings,
        body: BodyState,
        rate_valid: Flag,
    ) -> Evidence:
        """`commanded` is from the last cycle."""
        wheels, thrusters, coils, lag = evidence.wheels, evidence.thrusters, evidence.coils, ZERO
        if self.wheels and actuators.wheels:
            comparable = evidence.rate_valid == rate_valid  # the last cycle's rate came from the same source
            torques, working = commanded.wheel_torque, self.health(watch, actuators).wheels
            wheels = self.wheels.weigh(
                actuators.wheels, wheels, working, readings, torques, body.rate, comparable
            )
            lag = combine(actuators.wheels.axes, (wheel.lag for wheel in wheels))
        if self.thrusters and thrusters and actuators.thrusters:
            thrusters, suspect = self.thrusters.weigh(thrusters, commanded.duty, body, rate_valid, lag)
            names = _thruster_monitors(actuators)
            # A dead thruster looks like a stuck one that opposes it, until it is no longer told to fire.
            fits = zip(names, self.thrusters.dead(thrusters, actuators.thrusters), strict=True)
            undecided = any_of(map(watch.counts, ("thruster_stuck", *names)))
            dead = [
                watch.check(name, fit & select(undecided, watch.counts(name), suspect)) for name, fit in fits
            ]
            watch.check("thruster_stuck", suspect & negate(any_of(dead)))
            thrusters = select(any_of(watch.raised[name] for name in names), thrusters.settled(), thrusters)
        if self.coils and coils and actuators.coils and memory.turns and commanded.dipole:
            sample = readings.live_field
            coils, verdicts = self.coils.weigh(coils, actuators.coils, memory.turns, commanded.dipole, sample)
            for number, (silent, clear) in enumerate(verdicts, start=1):
                watch.check(f"coil{number}_failed", silent, clear)
        return Evidence(wheels, thrusters, coils, evidence.retried + 1, rate_valid)

    def health(self, watch: Watch, actuators: Actuators) -> Health:
        def working(device: str, count: int) -> tuple[Flag, ...]:
            return tuple(negate(watch.tripped(f"{device}{k + 1}_failed")) for k in range(count))

        limits = actuators.wheels.max_torque if actuators.wheels else ()  # a limit of zero switches one off
        return Health(
            tuple(
                works & (most > 0.0)
                for works, most in zip(working("wheel", len(limits)), limits, strict=True)
            ),
            negate(watch.tripped("thruster_stuck")),
            working("coil", len(actuators.coils.directions) if actuators.coils and self.coils else 0),
            tuple(negate(watch.tripped(name) | watch.counts(name)) for name in _thruster_monitors(actuators)),
        )

    def isolate(
        self, evidence: Evidence, watch: Watch, actuators: Actuators, readings: Readings, mode: int
    ) -> tuple[Evidence, Health]:
        """Judges the wheels, and tries again what was left out. While all is well, that is nothing to do."""
        isolating = [name for name, monitor in self.monitors.items() if monitor.response == "reallocate"]
        stirs = watch.stirs(isolating) | (self.wheels.stirs(evidence.wheels) if self.wheels else 0)
        resting = replace(evidence, wheels=tuple(replace(wheel, push=0.0) for wheel in evidence.wheels))
        no_probes = (0.0,) * len(evidence.wheels) if actuators.wheels and actuators.wheels.spares else ()
        judge = partial(self._judge, evidence, watch, actuators, readings, mode)
        evidence, probes = watch.branch(rarely(stirs), judge, (resting, no_probes))
        return evidence, replace(self.health(watch, actuators), probes=probes)

    def _judge(
        self, evidence: Evidence, watch: Watch, actuators: Actuators, readings: Readings, mode: int
    ) -> tuple[Evidence, tuple[Real, ...]]:
        """Also gives the torques that will settle whether a wheel in doubt works."""
        check, wheels, speeds = self.wheels, actuators.wheels, readings.wheel_speed
        if not (check and wheels):
            return self._try_again(evidence, watch, actuators, (), (), mode), ()
        working, judged = self.health(watch, actuators).wheels, []
        allowances = check.allowances(wheels, evidence.wheels, working)
        for k, (wheel, read) in enumerate(zip(evidence.wheels, readings.wheel_valid, strict=True)):
            name = f"wheel{k + 1}_failed"
            watch.check(name, abs(wheel.excess) > allowances[k], read)
            watched = read & working[k] & watch.states[name].enabled
            judged.append(check.doubt(wheel, speeds[k], allowances[k], watched))
        evidence = self._try_again(
            replace(evidence, wheels=tuple(judged)), watch, actuators, speeds, allowances, mode
        )
        return evidence, check.probes(wheels, evidence.wheels, allowances, speeds)

    def _try_again(
        self,
        evidence: Evidence,
        watch: Watch,
        actuators: Actuators,
        speeds: Sequence[Real],
        allowances: Sequence[Real],
        mode: int,
    ) -> Evidence:
        """Devices that were left out get another chance while the rest cannot do without them.

        A wheel must first answer a push. A thruster or a coil is simply taken back, and found out again.
        """
        health, steering = self.health(watch, actuators), (mode == POINT) | (mode == SAFE)
        left_out = negate(all_of((*health.wheels, *health.firing)))
        due = evidence.retried >= self.retry.interval
        for_torque = due & steering & left_out & negate(actuators.three_axis(health))
        for_coils = due & (sum(health.coils) < 2) & negate(all_of(health.coils))
        for name in _thruster_monitors(actuators):
            watch.clear(name, for_torque)
        for k in range(len(health.coils)):
            watch.clear(f"coil{k + 1}_failed", for_coils)
        retried, tried = select(for_torque | for_coils, 0, evidence.retried), list(evidence.wheels)
        for k, old in enumerate(evidence.wheels):
            assert self.wheels and actuators.wheels
            name, limits = (
                f"wheel{k + 1}_failed",
                (actuators.wheels.max_speed[k], actuators.wheels.max_torque[k]),
            )
            answers, push = self.wheels.trial(old, speeds[k], allowances[k], *limits)
            watch.clear(name, answers)
            goes_on = watch.tripped(name) & steering & (retried < self.retry.trial)
            start = replace(old, residual=0.0, effort=0.0, push=push)
            tried[k] = select(for_torque & goes_on, start, replace(old, push=select(goes_on, old.push, 0.0)))
        return replace(evidence, wheels=tuple(tried), retried=retried)

    def check_pointing(
        self, watch: Watch, mode: int, estimate: Estimate, knows_frame: Flag, can_act: Flag
    ) -> Flag:
        """Whether all that pointing needs is there."""
        knows = estimate.attitude_valid & estimate.rate_valid & knows_frame
        excessive = estimate.rate_valid & (estimate.rate.squared() > self.max_rate**2)
        watch.check("attitude_lost", (mode == POINT) & negate(knows))
        watch.check("torque_lost", (mode == POINT) & negate(can_act))
        watch.check("excess_rate", ((mode == POINT) | (mode == SAFE)) & excessive)
        return knows & can_act

    def expect(self, evidence: Evidence, body: BodyState, external: Vec3) -> Evidence:
        if self.thrusters and evidence.thrusters:
            return replace(evidence, thrusters=self.thrusters.predict(evidence.thrusters, body, external))
        return evidence


def _thruster_monitors(actuators: Actuators) -> list[str]:
    return [f"thruster{k + 1}_failed" for k in range(len(actuators.idle().duty))]
