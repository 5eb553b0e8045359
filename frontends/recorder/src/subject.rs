//! What one image shows, and what that is called in a file's name and in a picture.

/// The velocity away from the viewer. The recorder works it out for any type that has vx and vy.
pub const V_LOS: &str = "v_los";

/// The density of `quantity` times `weight`, or for a mean that over the density of `weight`.
#[derive(Clone, Debug, PartialEq)]
pub struct Subject {
    pub quantity: String,
    pub weight: Option<String>,
    pub is_mean: bool,
}

/// The quantities whose product one field of the deposit adds up.
pub type Factors<'a> = (&'a str, Option<&'a str>);

/// What a picture's sum is divided by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Per {
    Area,
    Volume,
    SolidAngle,
}

fn in_words(name: &str) -> String {
    match name {
        V_LOS => "line-of-sight velocity".into(),
        "vx" | "vy" | "vz" => format!("{} velocity", &name[1..]),
        "h" => "smoothing length".into(),
        _ => name.replace('_', " "),
    }
}

impl Subject {
    pub fn name(&self) -> String {
        match (self.is_mean, self.weight.as_deref()) {
            (true, Some("mass")) => format!("mean_{}", self.quantity),
            (true, Some(weight)) => format!("mean_{}_by_{weight}", self.quantity),
            (false, Some(weight)) => format!("{}_times_{weight}", self.quantity),
            (_, None) => self.quantity.clone(),
        }
    }

    pub fn numerator(&self) -> Factors<'_> {
        (&self.quantity, self.weight.as_deref())
    }

    pub fn denominator(&self) -> Option<Factors<'_>> {
        self.weight.as_deref().filter(|_| self.is_mean).map(|weight| (weight, None))
    }

    /// Whether it may have either sign, even if one frame does not show that.
    pub fn is_velocity(&self) -> bool {
        [V_LOS, "vx", "vy", "vz"].contains(&self.quantity.as_str())
    }

    /// Such as "Gas surface density".
    pub fn title(&self, types: &[String], per: Per) -> String {
        let types = types.iter().map(|name| name.replace('_', " ")).collect::<Vec<_>>().join(" + ");
        let (types, quantity) = (if types == "stars" { "stellar" } else { &types }, in_words(&self.quantity));
        let space = ["area", "volume", "solid angle"][per as usize];
        let mut title = match (self.is_mean, self.weight.as_deref()) {
            (true, Some("mass")) => format!("mean {types} {quantity}"),
            (true, Some(weight)) => format!("mean {types} {quantity}, by {}", in_words(weight)),
            (false, Some(weight)) => format!("{types} {quantity} × {} per {space}", in_words(weight)),
            _ if quantity == "mass" && per == Per::Area => format!("{types} surface density"),
            _ if quantity == "mass" && per == Per::Volume => format!("{types} density"),
            _ => format!("{types} {quantity} per {space}"),
        };
        title.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        title
    }
}
