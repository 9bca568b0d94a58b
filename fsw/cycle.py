"""The flight software, and its cycle."""

from dataclasses import dataclass, replace
from functools import partial

from fsw.allocation.actuators import Actuators
from fsw.allocation.capacity import capacity
from fsw.control.base import Law, Situation, TrackingError, choose_direction
from fsw.control.pointing import can_act, point
from fsw.core.clock import Clock, Correction, Date
from fsw.core.interface import POINT, SAFE, SPIN, Outputs, Samples
from fsw.core.monitors import MonitorState, Watch
from fsw.core.signals import signal, since
from fsw.core.sizing import Sizing
from fsw.core.values import Demand, Estimate, Guided, Health, Readings, Torques
from fsw.core.vehicle import BodyState
from fsw.estimation.base import Estimator, Observation
from fsw.estimation.body import body_state
from fsw.fdir.health import Fdir
from fsw.guidance.formation import Formation, Message
from fsw.guidance.reference import Guidance
from fsw.maths import Flag, Mat3, Real, branch, negate
from fsw.modes.detumble import Bdot, BdotMemory
from fsw.modes.manager import ModeManager
from fsw.modes.safe import SafeMode
from fsw.modes.spin import SpinMode
from fsw.navigation.almanac import Almanac
from fsw.navigation.navigator import Navigation
from fsw.navigation.orbit import Orbit
from fsw.sensors.base import Context
from fsw.sensors.suite import Sensing
from fsw.state import Arming, FlightState, Known, Recent


@dataclass(frozen=True, kw_only=True)
class Flight:
    """Its signals are the run-time parameters; the rest is structure."""

    period: float
    sizing: Sizing
    inertia: Mat3 = signal("kg m^2", "Inertia of the vehicle with its wheels locked", "inertia")
    sensing: Sensing
    epoch: Date = since(2)  # of the almanac
    navigation: Navigation | None = since(2)
    almanac: Almanac | None
    gravity_gradient: bool
    estimator: Estimator
    fdir: Fdir
    modes: ModeManager
    guidance: Guidance
    control: Law | None
    detumble: Bdot | None
    safe: SafeMode
    actuators: Actuators
    spin: SpinMode | None = since(2, default=None)
    formation: Formation | None = None
    hysteresis: Real = signal(
        "", "The law keeps its way round while |eta| is below this", signed=False, default=0.0
    )

    def reset(self) -> FlightState:
        sensing, idle = self.sensing, self.actuators.idle()
        return FlightState(
            sensing=sensing.memory(),
            navigation=self.navigation.memory() if self.navigation else None,
            estimator=self.estimator.memory(),
            estimate=Estimate(),
            monitors={name: MonitorState(monitor.enabled) for name, monitor in self.fdir.monitors.items()},
            evidence=self.fdir.memory(self.actuators),
            mode=self.modes.memory(),
            guidance=self.guidance.memory(),
            control=self.control.memory() if self.control else None,
            detumble=BdotMemory() if self.detumble else None,
            safe=self.safe.memory(),
            actuators=self.actuators.memory(),
            spin=self.spin.memory() if self.spin else None,
            formation=self.formation.memory() if self.formation else None,
            manual=idle,
            recent=Recent(idle, idle.wheel_torque, sensing.blank("field"), sensing.blank("sun")),
            arming=Arming(),
        )

    def step(
        self, state: FlightState, cycle: int, clock: Clock, samples: Samples
    ) -> tuple[FlightState, Outputs, Watch, Message | None, Correction]:
        watch = Watch(self.fdir.monitors, state.monitors)
        state, readings = self._sense(state, samples, watch)
        state, seen = self._navigate(state, cycle, clock, readings, watch)
        state, body = self._estimate(state, seen)
        state, health = self._check_actuators(state, readings, body, watch)
        now = Known(
            seen, body, self.guidance.surroundings(seen.orbit, self.almanac, seen.time), health, watch
        )
        state, pointing = self._choose_mode(state, now)
        state, guided = self._guide(state, now)
        state, demand = self._recover(state, now)
        state, demand = self._point(state, now, guided, pointing, otherwise=demand)
        state = self._allocate(state, now, demand, pointing)
        state, message = self._predict(state, now)
        state = replace(state, monitors=watch.states, arming=state.arming.a_cycle_later(), restarted=-1)
        correction = self.navigation.correction(readings) if self.navigation else Correction()
        return state, state.outputs(guided.target, self.guidance.site), watch, message, correction

    def _sense(self, state: FlightState, samples: Samples, watch: Watch) -> tuple[FlightState, Readings]:
        quiet = self.fdir.coils_quiet(state.evidence, self.actuators, state.actuators)
        steps = self.actuators.wheel_steps(state.recent.command)
        context = Context(watch, state.estimate, self.estimator.references(state.estimator), quiet, steps)
        sensing, readings = self.sensing.read(state.sensing, samples, context)
        return replace(state, sensing=sensing, recent=state.recent.having_read(readings)), readings

    def _navigate(
        self, state: FlightState, cycle: int, clock: Clock, readings: Readings, watch: Watch
    ) -> tuple[FlightState, Observation]:
        memory, orbit = state.navigation, Orbit()
        watch.check("time_unknown", negate(clock.valid))
        if self.navigation and memory:
            memory, orbit = self.navigation.update(memory, readings, clock, self.almanac, self.epoch, watch)
        spin, time = self.actuators.wheel_momentum(readings.wheel_speed), clock.elapsed(self.epoch)
        known = readings, state.estimate, self.inertia, spin, orbit, self.almanac
        seen = Observation(*known, cycle, self.period, self.sizing, time)
        return replace(state, navigation=memory), seen

    def _estimate(self, state: FlightState, seen: Observation) -> tuple[FlightState, BodyState]:
        memory, estimate = self.estimator.estimate(state.estimator, seen)
        gravity = self.gravity_gradient and self.navigation is not None
        body = body_state(estimate, seen, self.actuators.spin_inertia(), gravity)
        return replace(state, estimator=memory, estimate=estimate), body

    def _check_actuators(
        self, state: FlightState, readings: Readings, body: BodyState, watch: Watch
    ) -> tuple[FlightState, Health]:
        commanded, rate_valid = state.recent.command, state.estimate.rate_valid
        evidence = self.fdir.check_actuators(
            state.evidence, watch, self.actuators, state.actuators, commanded, readings, body, rate_valid
        )
        evidence, health = self.fdir.isolate(evidence, watch, self.actuators, readings, state.mode.value)
        return replace(state, evidence=evidence), health

    def _choose_mode(self, state: FlightState, now: Known) -> tuple[FlightState, Flag]:
        """Also says whether the law acts in this cycle."""
        readings, watch, old, calm = now.seen.readings, now.watch, state.mode.value, 0
        knows_frame = self.guidance.valid(state.guidance, now.around)
        able = can_act(self.control, self.actuators, now.health, readings)
        ready = self.fdir.check_pointing(watch, old, state.estimate, knows_frame, able)
        if self.detumble and state.detumble:
            propelled = self.actuators.three_axis(replace(now.health, wheels=(0,) * len(now.health.wheels)))
            calm = self.detumble.judge(state.detumble, old, self.modes.calm_rate, propelled, watch)
        mode = self.modes.choose(state.mode, calm, ready, readings.sun.usable, state.estimate.rate, watch)
        return replace(state, mode=mode), (mode.value == POINT) & ready

    def _guide(self, state: FlightState, now: Known) -> tuple[FlightState, Guided]:
        about = partial(capacity, self.actuators, now.body, now.seen.readings.wheel_speed, now.health)
        formation, cycle, attitude = state.formation, now.seen.cycle, now.body.attitude
        offset = formation.offset if formation else None
        memory, guided = self.guidance.guide(state.guidance, now.around, cycle, attitude, about, offset)
        if self.formation and formation:
            formation, memory, guided = self.formation.guide(formation, memory, guided, cycle, now.watch)
        return replace(state, guidance=memory, formation=formation), guided

    def _recover(self, state: FlightState, now: Known) -> tuple[FlightState, Demand]:
        """The modes that need no attitude. Each forgets all while it is not in force."""
        mode, bdot, spun, seen = state.mode.value, state.detumble, state.spin, now.seen
        sensed = seen.readings, state.estimate
        to_sun = partial(self.safe.command, state.safe, *sensed, now.body, self.actuators, now.health)
        safe, demand = branch(mode == SAFE, to_sun, lambda: (self.safe.memory(), Demand()))
        if self.detumble and bdot:
            bdot, demand = self.detumble.command(bdot, mode, *sensed, self.modes.calm_rate, now.watch, demand)
        spin, coils, dipole = self.spin, self.actuators.coils, state.recent.command.dipole
        if spin and spun and coils and dipole:
            models, idle = (seen.orbit, self.almanac, seen.time), (spin.memory(), demand)
            hold = partial(spin.command, spun, seen.readings, self.inertia, coils, dipole, models)
            spun, demand = branch(mode == SPIN, hold, lambda: idle)
        return replace(state, safe=safe, detumble=bdot, spin=spun), demand

    def _point(
        self, state: FlightState, now: Known, guided: Guided, pointing: Flag, otherwise: Demand
    ) -> tuple[FlightState, Demand]:
        body, restart, demand = now.body, state.guidance.restart, otherwise
        error = TrackingError.between(body.attitude, body.rate, guided.reference)
        if law := self.control:
            way = choose_direction(law.path, error.attitude.w, state.direction, restart, self.hysteresis)
            cut = state.recent.saturated if state.actuators.cut is None else state.actuators.cut
            limits = cut, self.period, self.sizing, self.actuators.reach(now.health)
            told = Situation(error, body, way, guided.reference, guided.neighbours, *limits)
            memory, demand = point(law, state.control, told, guided, now.watch, pointing, otherwise)
            state = replace(state, control=memory, direction=way)
        guidance = replace(state.guidance, restart=negate(pointing))
        return replace(state, guidance=guidance, recent=replace(state.recent, error=error.attitude)), demand

    def _allocate(self, state: FlightState, now: Known, demand: Demand, pointing: Flag) -> FlightState:
        memory, command, saturated = self.actuators.command(
            state.actuators, state.mode.value, demand, state.manual, now.seen.readings, now.health, pointing
        )
        recent = replace(state.recent, command=state.evidence.with_trials(command), saturated=saturated)
        return replace(state, actuators=memory, recent=recent)

    def _predict(self, state: FlightState, now: Known) -> tuple[FlightState, Message | None]:
        """What the commands will do, for the estimator, the monitors and the neighbours."""
        body, message = now.body, None
        commanded = self.actuators.torques(state.recent.command, body.field)
        torques = Torques(commanded.external + body.gravity_torque, commanded.wheels)
        memory = self.estimator.advance(state.estimator, now.seen, body, torques)
        evidence = self.fdir.expect(state.evidence, body, torques.external)
        if self.formation and state.formation:
            valid = state.estimate.attitude_valid & state.estimate.rate_valid & (state.mode.value == POINT)
            long_way = state.recent.error.w * state.direction < 0.0
            message = self.formation.speak(state.formation, body, torques, valid, long_way)
        return replace(state, estimator=memory, evidence=evidence), message
