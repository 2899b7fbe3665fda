"""Asking before the Transform tab replaces a file or a table."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ....core.base.errors import OutputError
from ...common.words import listed, tr
from .destination import Destination
from .layer_info import LayerInfo


def confirm_destination(
    parent: QWidget, wanted: Destination, *, layer_info: LayerInfo, table_name: str
) -> Destination | None:
    """Returns where to write, once the user has agreed to anything that it replaces, or None if they decline.

    `table_name` is the name for a table that is added. It raises `OutputError` if the destination is the layer's own
    data, or is being edited.
    """
    takes_table = wanted.takes_tables and layer_info.is_vector
    if takes_table and wanted.existing_tables():
        chosen = _choose_table(parent, wanted, layer_info=layer_info, table_name=table_name)
    elif takes_table and not wanted.path.exists():
        # A layer that names its table stays the same layer, whatever is added to the file later.
        chosen = _with_default_table(wanted, wanted.path.stem)
    else:
        chosen = _confirm_replacing(parent, wanted, layer_info)
    if chosen is not None:
        _check_no_unsaved_edits(chosen)
    return chosen


def _with_default_table(destination: Destination, table: str) -> Destination:
    if destination.table:
        return destination
    return destination.with_table(table)


def _choose_table(
    parent: QWidget, wanted: Destination, *, layer_info: LayerInfo, table_name: str
) -> Destination | None:
    """Offers to add a table to an existing file, or to replace one of its tables. The whole file is never replaced."""
    if wanted.table and not wanted.exists():
        return wanted
    tables = wanted.existing_tables()
    added = wanted.with_free_table(table_name)
    choices = {tr("Add a table"): added}
    paragraphs = [
        tr("'{}' already holds: {}.").format(wanted.path.name, listed(tables)),
        tr("The result can be added to it as the table '{}'.").format(added.table),
    ]
    # The name of a file stands for its only table, or else for the table that is named like the file.
    implied_table = wanted.path.stem
    if len(tables) == 1:
        implied_table = tables[0]
    replaced = _with_default_table(wanted, implied_table)
    if replaced.exists() and not replaced.is_raster_table() and not _is_source(replaced, layer_info):
        choices[tr("Replace the table")] = replaced
        offer = tr("Or it can replace the table '{}'. Its features are then lost, and its default style is replaced.")
        paragraphs.append(offer.format(replaced.table))
        paragraphs += _effects_on_layers(replaced, layer_info)
    return _ask(parent, paragraphs, choices=choices, default=added)


def _confirm_replacing(parent: QWidget, wanted: Destination, layer_info: LayerInfo) -> Destination | None:
    """Asks about all that writing would replace. If it replaces nothing, nothing is asked."""
    wanted.check_not_source(layer_info)
    paragraphs = []
    if wanted.exists():
        paragraphs.append(tr("{} already exists.").format(_capitalised_description(wanted)))
    if not wanted.table and wanted.existing_tables():
        paragraphs.append(tr("All of its tables would be lost: {}.").format(listed(wanted.existing_tables())))
    style_file = wanted.existing_style_file(layer_info)
    if style_file is not None and not wanted.namesakes():
        paragraphs.append(tr("The style '{}' would be replaced.").format(style_file.name))
    if not paragraphs:
        return wanted
    paragraphs += _effects_on_layers(wanted, layer_info)
    return _ask(parent, paragraphs, choices={tr("Replace"): wanted}, default=None)


def _capitalised_description(destination: Destination) -> str:
    if destination.table:
        return tr("The table '{}' of '{}'").format(destination.table, destination.path.name)
    return f"'{destination.path.name}'"


def _effects_on_layers(replaced: Destination, layer_info: LayerInfo) -> list[str]:
    """Returns paragraphs on what becomes of the project's layers that show the replaced data."""
    paragraphs = []
    reused = replaced.reusable_layer(layer_info)
    if reused is not None:
        message = tr("The layer '{}' then shows the result, and loses its own name, style and other properties.")
        paragraphs.append(message.format(reused.name()))
    removed = [layer.name() for layer in replaced.replaced_layers() if layer is not reused]
    if removed:
        message = tr("These layers leave the project, with any joins to them and their places in layouts: {}.")
        paragraphs.append(message.format(listed(removed)))
    return paragraphs


def _is_source(destination: Destination, layer_info: LayerInfo) -> bool:
    try:
        destination.check_not_source(layer_info)
    except OutputError:
        return True
    return False


def _check_no_unsaved_edits(destination: Destination) -> None:
    for layer in destination.replaced_layers():
        if layer.isEditable():
            message = tr(
                "The layer '{}' is being edited, so it cannot be replaced. Stop editing it, or choose another name."
            )
            raise OutputError(message.format(layer.name()), code="layer-being-edited")


def _ask(
    parent: QWidget, paragraphs: list[str], *, choices: dict[str, Destination], default: Destination | None
) -> Destination | None:
    """Asks with a button for each choice, and returns the chosen destination or None.

    Enter takes the default, or cancels if there is none, so that it never replaces anything.
    """
    box = QMessageBox(QMessageBox.Icon.Question, tr("Datum Grids"), "\n\n".join(paragraphs), parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    cancel_button = box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(cancel_button)
    destination_by_button = {}
    for label, destination in choices.items():
        button = box.addButton(label, QMessageBox.ButtonRole.AcceptRole)
        destination_by_button[button] = destination
        if destination == default:
            box.setDefaultButton(button)
    box.exec()
    chosen = destination_by_button.get(box.clickedButton())
    box.deleteLater()
    return chosen
