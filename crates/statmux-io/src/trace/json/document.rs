//! Parses JSON without losing a key that is repeated, as PRTG repeats `value` for each channel.

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::interrupt;
use crate::trace::names::repeated;

pub struct Document(pub Value);

struct Builder;

impl<'de> Deserialize<'de> for Document {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Builder).map(Self)
    }
}

macro_rules! plain_values {
    ($($method:ident($kind:ty)),*) => {
        $(fn $method<E>(self, value: $kind) -> Result<Value, E> {
            Ok(value.into())
        })*
    };
}

impl<'de> Visitor<'de> for Builder {
    type Value = Value;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("JSON")
    }

    plain_values!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Document(item)) = source.next_element()? {
            items.push(item);
            interrupt::check_at_row(items.len()).map_err(de::Error::custom)?;
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let (mut fields, mut counts) = (Map::new(), std::collections::BTreeMap::<String, usize>::new());
        while let Some((key, Document(value))) = source.next_entry::<String, _>()? {
            let key = match fields.entry(key) {
                serde_json::map::Entry::Vacant(place) => {
                    place.insert(value);
                    continue;
                }
                serde_json::map::Entry::Occupied(first) => first.key().clone(),
            };
            let count = *counts.entry(key.clone()).and_modify(|count| *count += 1).or_insert(2);
            fields.insert(repeated(&key, count), value);
        }
        Ok(Value::Object(fields))
    }
}
