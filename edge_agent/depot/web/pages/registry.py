"""The list of vehicles, their settings and their profiles."""

from typing import Any

from fastapi import APIRouter, Response

from edge_agent.contract.profile import Costs, Limits, Profile
from edge_agent.contract.settings_file import check_settings, parse_toml
from edge_agent.depot.models import MAX_DAILY_KM, VehicleSettings, checked
from edge_agent.depot.web.pages.forms import FieldMistake
from edge_agent.depot.web.pages.page import FIRST_PAGE, Editing, Page, Paged, Paging, Viewing
from edge_agent.depot.web.parameters import NameInPath, Search, VehicleInPath
from edge_agent.depot.web.wording import Titles
from edge_agent.errors import WearwatchError

router = APIRouter()


@router.get("/vehicles")
def vehicles(page: Viewing, paging: Paged, search: Search = "", retired: bool = False) -> Response:
    return _show_vehicles(page, paging, search.strip(), retired)


@router.post("/vehicles")
def add_vehicle(page: Editing) -> Response:
    with page.saving("vehicle"):
        vehicle = page.form.vehicle_id("id")
        page.depot.vehicles.add(vehicle, _settings(page), page.by)
        return page.done(f"/vehicles/{vehicle}", "vehicle_added")
    return _show_vehicles(page)


@router.get("/vehicles/{vehicle}/settings")
def settings_page(page: Viewing, vehicle: VehicleInPath) -> Response:
    values: dict[str, Any] = {"vehicle": page.depot.fleet.vehicle(vehicle), "titles": page.titles_by_profile()}
    return page.show("settings.html", f"/vehicles/{vehicle}/settings", live=False, section="/vehicles", **values)


@router.post("/vehicles/{vehicle}/settings")
def change_settings(page: Editing, vehicle: VehicleInPath) -> Response:
    with page.saving("vehicle"):
        page.depot.vehicles.update(vehicle, _settings(page), page.by)
        return page.done(f"/vehicles/{vehicle}", "vehicle_changed")
    return settings_page(page, vehicle)


@router.post("/profiles")
def upload_profile(page: Editing) -> Response:
    with page.saving("profile"):
        upload = page.form.upload("file")
        profile = check_settings(parse_toml(upload.content, upload.name), Profile, upload.name)
        page.depot.profiles.store(profile, page.by)
        return page.done(f"/profiles/{profile.name}", "profile_stored")
    return _show_vehicles(page)


@router.get("/profiles/{name}")
def profile_page(page: Viewing, name: NameInPath) -> Response:
    stored = page.depot.profiles.get(name)
    values: dict[str, Any] = {
        "stored": stored,
        "profile": stored.profile,
        "titles": Titles(page.language, stored.profile),
    }
    return page.show("profile.html", f"/profiles/{name}", live=False, section="/vehicles", **values)


@router.post("/profiles/{name}/default")
def make_default(page: Editing, name: NameInPath) -> Response:
    page.depot.profiles.set_default(name, page.by)
    return page.done(f"/profiles/{name}", "setting_changed")


@router.post("/profiles/{name}/limits/{parameter}")
def change_limits(page: Editing, name: NameInPath, parameter: NameInPath) -> Response:
    with page.saving(f"limits-{parameter}"):
        sides = ("warning_lower", "limit_lower", "warning_upper", "limit_upper")
        fields = {side: page.form.optional_number(side) for side in sides}
        fields |= {"nominal": page.form.number("nominal"), "life_km": page.form.number("life_km", 1)}
        try:
            limits = checked(Limits, **fields)
        except WearwatchError:
            message = page.language.gettext(
                "Set at least one limit, with its warning between it and the nominal value."
            )
            raise FieldMistake("nominal", message) from None
        page.depot.profiles.adopt_limits(name, parameter, limits.model_dump(), page.by)
        return page.done(f"/profiles/{name}", "limits_adopted")
    return profile_page(page, name)


@router.post("/profiles/{name}/costs")
def change_costs(page: Editing, name: NameInPath) -> Response:
    with page.saving("costs"):
        body, form = page.depot.profiles.get(name).profile.model_dump(), page.form
        body["costs"] = {key: form.number(key, 0) for key in Costs.model_fields if key != "currency"}
        body["costs"]["currency"] = form.text("currency", longest=8)
        for component in body["components"]:
            component |= {key: form.number(f"{component['name']}.{key}", 0) for key in ("price", "labour_hours")}
        page.depot.profiles.store(checked(Profile, **body), page.by)
        return page.done(f"/profiles/{name}", "profile_stored")
    return profile_page(page, name)


def _settings(page: Page) -> VehicleSettings:
    return checked(
        VehicleSettings,
        title=page.form.text("title", longest=120),
        profile=page.form.text("profile") or None,
        daily_km=page.form.optional_number("daily_km", 0.1, MAX_DAILY_KM),
        retired=bool(page.form.text("retired")),
    )


def _show_vehicles(page: Page, paging: Paging = FIRST_PAGE, search: str = "", retired: bool = False) -> Response:
    return page.show(
        "vehicles.html",
        "/vehicles",
        found=page.depot.fleet.page(search, retired=retired, offset=paging.offset, limit=paging.size),
        profiles=page.depot.profiles.all(),
        titles=page.titles_by_profile(),
        paging=paging,
        search=search,
        retired=retired,
    )
