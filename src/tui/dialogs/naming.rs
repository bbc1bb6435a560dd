//! Naming the product under surveillance, and the title of its reports.

use super::Prompt;
use crate::settings::Key;
use crate::tui::app::App;
use crate::tui::questions;

/// Asks for the product and then the title, and keeps both with the study.
pub fn ask(app: &mut App) {
    let Some(settings) = app.study.setup().map(|setup| setup.settings.clone()) else {
        return;
    };
    let text = "The vaccine or drug under surveillance. The screens and reports name it.";
    let line = ("Product", settings.product.unwrap_or_default());
    app.show(Prompt::new("Name the product", text.into(), line, |app, product| {
        let text = "The heading of each report. Left empty, it is made from the product.";
        let line = ("Title", settings.title.unwrap_or_default());
        app.show(Prompt::new("Name the study", text.into(), line, move |app, title| {
            let names = Key::Product.set_to(product).and(Key::Title.set_to(title));
            if let Err(error) = questions::keep(app, &names, "The names are in the study file.") {
                app.show_error("Nothing was changed", &error);
            }
        }));
    }));
}
