//! The public deposit: its settings, and the scatter that takes particles chunk by chunk.

mod chosen;
mod running;
mod settings;
mod survey;

pub use running::Scatter;
pub use settings::Settings;
