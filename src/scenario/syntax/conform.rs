//! The check of a document's keys against a JSON Schema.

use serde_json::{Map, Value};

use super::keys::{choices, join};
use crate::{Error, Result};

/// Refuses the keys that a schema lacks, and puts those that it has in lower case.
///
/// `root` is the whole schema, which `$ref` points into; `key` is where `value` stands in its document.
pub fn conform(value: &mut Value, schema: &Value, root: &Value, key: &str) -> Result<()> {
    let schema = match schema["$ref"].as_str() {
        Some(target) => root.pointer(&target[1..]).unwrap_or(schema),
        None => schema,
    };
    let needs_object = schema["type"] == "object";
    match value {
        Value::Null => {}
        Value::Object(members) => {
            if let Some(known) = schema["properties"].as_object() {
                conform_members(members, known, root, key)?;
            }
        }
        _ if needs_object => return Err(Error::at(key, "expected an object, { … }")),
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                conform(item, &schema["items"], root, &join(key, index))?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn conform_members(
    members: &mut Map<String, Value>,
    known: &Map<String, Value>,
    root: &Value,
    key: &str,
) -> Result<()> {
    for (written, mut child) in std::mem::take(members) {
        let name = written.to_lowercase();
        let Some(schema) = known.get(&name) else {
            let mut names: Vec<&str> = known.keys().map(String::as_str).collect();
            names.retain(|name| *name != "$schema");
            let error = Error::at(join(key, &written), "unknown key");
            return Err(error.help(choices(&written, &names)));
        };
        conform(&mut child, schema, root, &join(key, &name))?;
        if members.insert(name, child).is_some() {
            let message = "this key is repeated, in another letter case";
            return Err(Error::at(join(key, &written), message));
        }
    }
    Ok(())
}
