"""A question that needs a few fields filled in."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QLineEdit, QWidget

from rolandic.app.gui.widgets.controls import Button, Choice, Form, Text, column, row


def ask(
    parent: QWidget,
    question: str,
    yes: str,
    *rows: tuple[str, QWidget],
    needed: tuple[QLineEdit | Choice[str], ...] = (),
) -> bool:
    """Return whether the answer was `yes`, which waits until the `needed` fields hold text."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Rolandic")
    dialog.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)  # Or the subject screen could hide it.
    dialog.setMinimumWidth(480)
    accept, cancel = Button(yes, dialog.accept, "primary"), Button("Cancel", dialog.reject)
    buttons = row(None, cancel, accept, gap_px=8)
    dialog.setLayout(column(Text(question, wrap=True), Form(*rows), buttons, margin_px=18))
    (accept if needed else cancel).setDefault(True)

    def enable() -> None:
        accept.setEnabled(
            all(
                (field.value if isinstance(field, Choice) else field.text()).strip()
                for field in needed
            )
        )

    for field in reversed(needed):
        field.setFocus()
        (field.currentTextChanged if isinstance(field, Choice) else field.textChanged).connect(
            enable
        )
    enable()
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted
