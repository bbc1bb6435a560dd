//! The words that Excel writes into a pivot table, in its commoner languages.

use crate::study::names::{is_total, squashed};

const ROW_LABELS: [&str; 7] = [
    "rowlabels",
    "zeilenbeschriftungen",
    "etiquettesdelignes",
    "etiquetasdefila",
    "etichettediriga",
    "rijlabels",
    "rotulosdelinha",
];
const SUMS: [&str; 7] =
    ["Sum of ", "Summe von ", "Somme de ", "Suma de ", "Somma di ", "Som van ", "Soma de "];
const COUNTS: [&str; 4] = ["Count of ", "Anzahl von ", "Cuenta de ", "Conteggio di "];
const BLANKS: [&str; 7] =
    ["(blank)", "(Leer)", "(vide)", "(en blanco)", "(vuoto)", "(leeg)", "(vazio)"];
const GRAND_TOTALS: [&str; 6] = [
    "grandtotal",
    "totalgeneral",
    "totalgeral",
    "totalecomplessivo",
    "gesamtergebnis",
    "eindtotaal",
];

/// Whether a cell is the header "Row Labels".
pub fn is_row_labels(cell: &str) -> bool {
    (9..24).contains(&cell.len()) && ROW_LABELS.contains(&squashed(cell).as_str())
}

/// Returns a header such as "Sum of cases" without the words that say it is a sum.
pub fn summed(header: &str) -> Option<String> {
    SUMS.iter().find(|sum| header.contains(**sum)).map(|sum| header.replacen(sum, "", 1))
}

/// Returns what a header such as "Count of report ID" counts.
pub fn counted(header: &str) -> Option<&str> {
    COUNTS.iter().find_map(|count| header.strip_prefix(count))
}

/// Whether a label is the one that Excel gives to empty cells.
pub fn is_blank(label: &str) -> bool {
    BLANKS.contains(&label)
}

/// Whether a label is that of the total of a whole pivot table.
pub fn is_grand_total(label: &str) -> bool {
    let label = squashed(label);
    GRAND_TOTALS.contains(&label.as_str()) || is_total(&label)
}
