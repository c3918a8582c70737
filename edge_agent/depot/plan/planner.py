"""From the fleet's needs to a plan whose every line has a reason and a saving. No I/O."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_agent.depot.plan.costs import (
    MAX_JOBS,
    Calendar,
    candidate_days,
    costs_of,
    job_cost,
    unused_cost_per_km,
    visit_costs,
)
from edge_agent.depot.plan.model import Job, JobReason, Plan, PlanOptions, Visit, VisitReason
from edge_agent.depot.plan.needs import Floats, PartNeed, VehicleNeeds
from edge_agent.depot.plan.solver import Booking, Schedule, cheapest_schedule, solve
from edge_agent.depot.plan.spares import spare_parts


def make_plan(fleet: Sequence[VehicleNeeds], options: PlanOptions, today: datetime.date) -> Plan:
    visits, waiting = book_visits(fleet, options, today)
    booked_days = {(visit.vehicle, job.component): (visit.date - today).days for visit in visits for job in visit.jobs}
    return Plan(
        today=today,
        options=options,
        visits=visits,
        spares=spare_parts(fleet, booked_days),
        saving=sum(visit.saving for visit in visits),
        currency="/".join(sorted({needs.profile.costs.currency for needs in fleet} - {""})),
        unplanned=sorted(needs.vehicle for needs in fleet if not needs.parts),
        waiting=waiting,
    )


def book_visits(
    fleet: Sequence[VehicleNeeds], options: PlanOptions, today: datetime.date
) -> tuple[list[Visit], list[str]]:
    """Return the visits by date, and the vehicles with a job that found no room."""
    fleet = [_soonest_jobs(needs) for needs in sorted(fleet, key=lambda needs: needs.vehicle) if needs.parts]
    if not fleet:
        return [], []
    horizon = options.horizon_days
    days = candidate_days(horizon)
    calendars = [Calendar.of(needs, days, today) for needs in fleet]
    cost, hours = visit_costs(fleet, calendars, horizon)
    closed = np.isin((today.weekday() + np.arange(horizon)) % 7, options.closed_weekdays)
    cost[:, :, np.flatnonzero(closed)] = np.inf
    wished: Schedule = cheapest_schedule(cost)
    schedule = solve(cost, hours, np.full(horizon, options.hours_per_day)).schedule if options.hours_per_day else wished

    visits, waiting = [], []
    for index, (needs, calendar) in enumerate(zip(fleet, calendars, strict=True)):
        for booking in schedule[index]:
            if booking[1] < horizon:
                visits.append(_visit(needs, calendar, booking, booking not in wished[index], cost[index], today))
        put_off = _jobs_within(wished[index], horizon) & ~_jobs_within(schedule[index], horizon)
        if any(put_off >> job & 1 and cost[index, 1 << job].argmin() < horizon for job in range(len(needs.parts))):
            waiting.append(needs.vehicle)
    return sorted(visits, key=lambda visit: (visit.date, visit.reason != "past_limit", -visit.risk)), waiting


def _soonest_jobs(needs: VehicleNeeds) -> VehicleNeeds:
    return replace(needs, parts=sorted(needs.parts, key=lambda part: part.median_km)[:MAX_JOBS])


def _jobs_within(bookings: list[Booking], horizon_days: int) -> int:
    return sum(group for group, day in bookings if day < horizon_days)


def _visit(
    needs: VehicleNeeds, calendar: Calendar, booking: Booking, moved: bool, cost: Floats, today: datetime.date
) -> Visit:
    group, day = booking
    costs, km, lay_up = costs_of(needs.profile), calendar.km[day], bool(calendar.laid_up[day])
    parts = {job: part for job, part in enumerate(needs.parts) if group >> job & 1}
    own_best_day = {job: int(cost[1 << job].argmin()) for job in parts}
    hours = sum(part.component.labour_hours for part in parts.values())
    visit_downtime = costs.downtime_per_hour * costs.visit_hours
    downtime_added = -costs.downtime_per_hour * hours if lay_up else visit_downtime

    jobs, saving, survival = [], -downtime_added, 1.0
    for job, part in parts.items():
        chance, unused_km = float(part.chance_within(km)), float(part.unused_km(km))
        survival *= 0 if part.past_limit else 1 - chance
        saving += visit_downtime + costs.road_failure * (1 - chance) - unused_cost_per_km(part, costs) * unused_km
        early = own_best_day[job] > max(day, min(own_best_day.values()))
        jobs.append(_job(part, early, unused_km))
    return Visit(
        vehicle=needs.vehicle,
        date=today + datetime.timedelta(days=day),
        hours=hours,
        lay_up=lay_up,
        reason=_visit_reason(jobs, lay_up, moved),
        risk=1 - survival,
        cost=downtime_added + sum(job_cost(part.component, costs) for part in parts.values()),
        saving=saving,
        jobs=jobs,
    )


def _job(part: PartNeed, early: bool, unused_km: float) -> Job:
    reason: JobReason = "past_limit" if part.past_limit else "combined" if early else "due"
    component = part.component
    return Job(
        component=component.name,
        title=component.title or component.name,
        reason=reason,
        residual_km=part.median_km if part.is_wearing else None,
        unused_km=unused_km,
    )


def _visit_reason(jobs: list[Job], lay_up: bool, moved: bool) -> VisitReason:
    if any(job.reason == "past_limit" for job in jobs):
        return "past_limit"
    return "lay_up" if lay_up else "capacity" if moved else "wearing_out"
