"""Asking before the Transform tab replaces a file or a table."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ....core.base.errors import OutputError
from ...common.words import listed, tr
from .destination import Destination
from .subject import Subject


def confirm_destination(parent: QWidget, wanted: Destination, subject: Subject, table_name: str) -> Destination | None:
    """Where to write, once the user has agreed to anything that it replaces; None if they would rather not.

    `table_name` is for a table that is added. Raises if the destination is the layer's own data.
    """
    takes_table = wanted.takes_tables and subject.is_vector
    if takes_table and wanted.existing_tables():
        chosen = _choose_table(parent, wanted, subject, table_name)
    elif takes_table and not wanted.path.exists():
        # By its table's name the layer stays the same one whatever is added to the file later.
        chosen = wanted.with_table(wanted.table or wanted.path.stem)
    else:
        chosen = _confirm_replacing(parent, wanted, subject)
    if chosen is not None:
        _check_no_unsaved_edits(chosen)
    return chosen


def _choose_table(parent: QWidget, wanted: Destination, subject: Subject, table_name: str) -> Destination | None:
    """A file of tables is never replaced whole."""
    if wanted.table and not wanted.exists():
        return wanted
    tables = wanted.existing_tables()
    added = wanted.with_free_table(table_name)
    choices = {tr("Add a table"): added}
    paragraphs = [
        tr("'{}' already holds: {}.").format(wanted.path.name, listed(tables)),
        tr("The result can be added to it as the table '{}'.").format(added.table),
    ]
    # Of a file with one table, that table is what its name means.
    meant_table = tables[0] if len(tables) == 1 else wanted.path.stem
    replaced = wanted.with_table(wanted.table or meant_table)
    if replaced.exists() and not replaced.is_raster_table() and not _is_source(replaced, subject):
        choices[tr("Replace the table")] = replaced
        text = tr("Or it can replace the table '{}'. Its features are then lost, and its default style is replaced.")
        paragraphs.append(text.format(replaced.table))
        paragraphs += _about_layers(replaced, subject)
    return _ask(parent, paragraphs, choices, default=added)


def _confirm_replacing(parent: QWidget, wanted: Destination, subject: Subject) -> Destination | None:
    wanted.check_not_source(subject)
    paragraphs = []
    if wanted.exists():
        paragraphs.append(tr("{} already exists.").format(_quoted(wanted)))
    if not wanted.table and wanted.existing_tables():
        paragraphs.append(tr("All of its tables would be lost: {}.").format(listed(wanted.existing_tables())))
    style_file = wanted.existing_style_file(subject)
    if style_file is not None and not wanted.namesakes():
        paragraphs.append(tr("The style '{}' would be replaced.").format(style_file.name))
    if not paragraphs:
        return wanted
    return _ask(parent, [*paragraphs, *_about_layers(wanted, subject)], {tr("Replace"): wanted}, default=None)


def _quoted(destination: Destination) -> str:
    if destination.table:
        return tr("The table '{}' of '{}'").format(destination.table, destination.path.name)
    return f"'{destination.path.name}'"


def _about_layers(replaced: Destination, subject: Subject) -> list[str]:
    paragraphs = []
    reused = replaced.reusable_layer(subject)
    if reused is not None:
        text = tr("The layer '{}' then shows the result, and loses its own name, style and other properties.")
        paragraphs.append(text.format(reused.name()))
    removed = [layer.name() for layer in replaced.replaced_layers() if layer is not reused]
    if removed:
        text = tr("These layers leave the project, with any joins to them and their places in layouts: {}.")
        paragraphs.append(text.format(listed(removed)))
    return paragraphs


def _is_source(destination: Destination, subject: Subject) -> bool:
    try:
        destination.check_not_source(subject)
    except OutputError:
        return True
    return False


def _check_no_unsaved_edits(destination: Destination) -> None:
    for layer in destination.replaced_layers():
        if layer.isEditable():
            text = tr(
                "The layer '{}' is being edited, so it cannot be replaced. Stop editing it, or choose another name."
            )
            raise OutputError(text.format(layer.name()))


def _ask(
    parent: QWidget, paragraphs: list[str], choices: dict[str, Destination], default: Destination | None
) -> Destination | None:
    """Enter takes the default, or cancels if there is none. It never replaces."""
    box = QMessageBox(QMessageBox.Icon.Question, tr("Datum Grids"), "\n\n".join(paragraphs), parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    by_button = {}
    for label, destination in choices.items():
        button = box.addButton(label, QMessageBox.ButtonRole.AcceptRole)
        by_button[button] = destination
        if destination == default:
            box.setDefaultButton(button)
    box.exec()
    chosen = by_button.get(box.clickedButton())
    box.deleteLater()
    return chosen
