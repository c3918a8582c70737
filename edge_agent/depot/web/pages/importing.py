"""Import of a spreadsheet, in two steps: see what the file holds, then store exactly that.

Between the steps the file waits in memory, so a restart or a later upload only means choosing it again.
"""

from fastapi import APIRouter, Response

from edge_agent.depot.models import ImportPreview
from edge_agent.depot.web.access.guard import MAX_UPLOAD_BYTES
from edge_agent.depot.web.pages.forms import FieldMistake
from edge_agent.depot.web.pages.mistakes import explain
from edge_agent.depot.web.pages.page import Editing, Page, Viewing
from edge_agent.depot.web.site import PendingImport
from edge_agent.tables import TableOptions

router = APIRouter()


@router.get("/import")
def import_page(page: Viewing) -> Response:
    return _show(page)


@router.post("/import")
def preview(page: Editing) -> Response:
    form = page.form
    with page.saving("import"):
        pending = PendingImport(
            by=page.by,
            upload=form.upload("file"),
            options=TableOptions(
                sheet=form.text("sheet") or None,
                encoding=form.text("encoding") or None,
                decimal={"point": ".", "comma": ","}.get(form.text("decimal")),
            ),
            vehicle=form.vehicle_id("vehicle") if form.text("vehicle") else None,
            profile=form.text("profile") or None,
        )
        found = page.depot.imports.preview(pending.upload, None, pending.options, pending.vehicle, pending.profile)
        page.site.pending_imports.append(pending)
        return _show(page, pending, found)
    return _show(page)


@router.post("/import/apply")
def apply(page: Editing) -> Response:
    with page.saving("import"):
        ticket = page.form.text("ticket")
        waiting = [each for each in list(page.site.pending_imports) if (each.ticket, each.by) == (ticket, page.by)]
        if not waiting:
            raise FieldMistake("file", page.language.gettext("The preview has expired. Choose the file again."))
        pending = waiting[0]
        page.depot.imports.apply(pending.upload, None, pending.options, pending.vehicle, pending.profile, by=page.by)
        return page.done("/", "imported")
    return _show(page)


def _show(page: Page, pending: PendingImport | None = None, found: ImportPreview | None = None) -> Response:
    return page.show(
        "import.html",
        "/import",
        live=False,
        pending=pending,
        preview=found,
        problems=[explain(page.language, problem) for problem in found.problems] if found else [],
        profiles=page.titles_by_profile(),
        titles=page.all_titles(),
        most_megabytes=MAX_UPLOAD_BYTES // 2**20,
    )
