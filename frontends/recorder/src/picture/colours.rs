//! The colour maps.

use colorous::Gradient;

#[derive(Clone, Copy)]
pub struct Colours {
    gradient: &'static Gradient,
    is_reversed: bool,
}

pub type Palette = [[u8; 3]; 256];

const fn forwards(gradient: &'static Gradient) -> Colours {
    Colours { gradient, is_reversed: false }
}

impl Colours {
    pub const INFERNO: Self = forwards(&colorous::INFERNO);
    pub const BLUE_RED: Self = Self { gradient: &colorous::RED_BLUE, is_reversed: true };

    pub const ALL: [(&str, Self); 9] = [
        ("inferno", Self::INFERNO),
        ("magma", forwards(&colorous::MAGMA)),
        ("plasma", forwards(&colorous::PLASMA)),
        ("viridis", forwards(&colorous::VIRIDIS)),
        ("cividis", forwards(&colorous::CIVIDIS)),
        ("cubehelix", forwards(&colorous::CUBEHELIX)),
        ("turbo", forwards(&colorous::TURBO)),
        ("grey", Self { gradient: &colorous::GREYS, is_reversed: true }),
        ("blue-red", Self::BLUE_RED),
    ];

    pub fn palette(self) -> Palette {
        std::array::from_fn(|shade| {
            self.gradient.eval_rational(if self.is_reversed { 255 - shade } else { shade }, 256).as_array()
        })
    }
}
