//! Reads JSON and reports repeated keys, of which `serde_json` would keep only the last.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::lifted::{Approach, Lifted, read_row};
use super::size::{MOST_SETTING_VALUES, too_many_values};
use super::syntax::cause;
use crate::fault::{Fault, Faults, child};
use crate::scenario::{Series, SeriesKind};

pub(super) fn parse(text: &str, pointer: &str, faults: &mut Faults) -> serde_json::Result<Value> {
    Reading::default().parse(text, pointer, Approach::Elsewhere, faults)
}

/// What the trees read so far come to.
#[derive(Default)]
pub(super) struct Reading {
    values: usize,
    pub(super) lifted: Vec<Lifted>,
}

impl Reading {
    pub(super) fn parse(
        &mut self,
        text: &str,
        pointer: &str,
        approach: Approach,
        faults: &mut Faults,
    ) -> serde_json::Result<Value> {
        let mut reader = serde_json::Deserializer::from_str(text);
        let strict = Strict { place: &|| pointer.to_owned(), name: "", approach, reading: self, faults };
        let value = strict.deserialize(&mut reader)?;
        reader.end().map(|()| value)
    }
}

struct Strict<'a> {
    /// A function, so that only a fault pays for building its pointer.
    place: &'a dyn Fn() -> String,
    /// The value's key, if it has one.
    name: &'a str,
    approach: Approach,
    reading: &'a mut Reading,
    faults: &'a mut Faults,
}

impl Strict<'_> {
    fn within<'a>(
        &'a mut self,
        place: &'a dyn Fn() -> String,
        name: &'a str,
        approach: Approach,
    ) -> Strict<'a> {
        Strict { place, name, approach, reading: self.reading, faults: self.faults }
    }

    fn series<'de, A: SeqAccess<'de>>(&mut self, kind: SeriesKind, mut rows: A) -> Result<Series, A::Error> {
        let mut series = Series::default();
        while let Some(text) = rows.next_element::<&RawValue>()? {
            let place = || format!("{}/{}", (self.place)(), series.count());
            let row = read_row(text.get(), kind, &place, self.faults);
            series.push(&row.map_err(|error| A::Error::custom(cause(&error)))?);
        }
        Ok(series)
    }
}

impl<'de> DeserializeSeed<'de> for Strict<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        self.reading.values += 1;
        if self.reading.values > MOST_SETTING_VALUES {
            return Err(D::Error::custom(too_many_values()));
        }
        reader.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident: $kind:ty),*) => {$(
        fn $visit<E>(self, value: $kind) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Strict<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Value, A::Error> {
        if let Approach::Series(set, kind) = self.approach {
            let series = self.series(kind, list)?;
            self.reading.lifted.push(Lifted { set, kind, name: self.name.to_owned(), series });
            return Ok(Value::Array(Vec::new()));
        }
        let parent = self.place;
        let mut items = Vec::new();
        loop {
            let at = items.len();
            let place = || format!("{}/{at}", parent());
            match list.next_element_seed(self.within(&place, "", Approach::Elsewhere))? {
                Some(item) => items.push(item),
                None => return Ok(Value::Array(items)),
            }
        }
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Value, A::Error> {
        let parent = self.place;
        let mut entries = Map::new();
        while let Some(key) = object.next_key::<String>()? {
            let place = || child(&parent(), &key);
            let value = object.next_value_seed(self.within(&place, &key, self.approach.field(&key)))?;
            if entries.contains_key(&key) {
                self.faults.unreadable(Fault::at(place(), "is given twice"));
            }
            entries.insert(key, value);
        }
        Ok(Value::Object(entries))
    }
}
