//! Changing one key of a scenario.

use serde_json::{Map, Value};

use super::entry::{choices, join};
use super::{json, schema};
use crate::{Error, Result};

/// Keys that exclude each other: setting one drops the rest.
const ALTERNATIVES: [&[&str]; 8] = [
    &["explicit", "static"],
    &["grid", "conforming", "file"],
    &["size", "cells"],
    &["safety", "time_step"],
    &["table", "file"],
    &schema::LOADS,
    &schema::SHAPES,
    &schema::CRACK_SHAPES,
];

const MAX_PARTS: usize = 100;

/// VALUE of `KEY=VALUE`: JSON, or else a string.
pub fn value(text: &str) -> Result<Value> {
    match json::parse(text, "the value") {
        Ok((value, _)) => Ok(value),
        Err(error) if text.trim_start().starts_with(['{', '[']) => Err(error),
        Err(_) => Ok(text.into()),
    }
}

/// Sets a parameter or a dotted key, or removes it if the value is `null`. Returns the key in full.
pub fn set(root: &mut Value, key: &str, value: Value) -> Result<String> {
    let path = path(root, key)?;
    let mut place = root;
    let mut done = String::new();
    for (depth, part) in path.iter().enumerate() {
        let remove = value.is_null() && depth + 1 == path.len();
        if place.is_null() {
            *place = if part == "0" {
                Value::Array(Vec::new())
            } else {
                Map::new().into()
            };
        }
        place = match place {
            Value::Array(items) => {
                let index = index(items, part).map_err(|error| error.under(join(&done, part)))?;
                done = join(&done, index);
                items.resize(items.len().max(index + 1), Value::Null);
                if remove {
                    items.remove(index);
                    return Ok(done);
                }
                &mut items[index]
            }
            Value::Object(map) => {
                let name = if done == "parameters" {
                    part.clone()
                } else {
                    part.to_lowercase()
                };
                if done != "parameters" && !value.is_null() {
                    let rivals = |other: &str| {
                        ALTERNATIVES
                            .iter()
                            .any(|keys| keys.contains(&&*name) && keys.contains(&other))
                    };
                    map.retain(|other, _| *other == name || !rivals(other));
                }
                done = join(&done, &name);
                if remove {
                    return map
                        .shift_remove(&name)
                        .map(|_| done)
                        .ok_or_else(|| Error::at(key, "there is no such key to remove"));
                }
                map.entry(name).or_insert(Value::Null)
            }
            _ => {
                return Err(Error::at(
                    key,
                    format!("cannot be set, since {done} is a single value"),
                ));
            }
        };
    }
    *place = value;
    Ok(done)
}

fn path(root: &Value, key: &str) -> Result<Vec<String>> {
    if root["parameters"].get(key).is_some() {
        return Ok(vec!["parameters".into(), key.into()]);
    }
    let names = |object: &Value| {
        object
            .as_object()
            .into_iter()
            .flat_map(Map::keys)
            .cloned()
            .collect::<Vec<_>>()
    };
    let parameters = names(&root["parameters"]);
    let sections = names(&schema::scenario()["properties"]);
    let path: Vec<String> = key.split('.').map(String::from).collect();
    if path.len() > MAX_PARTS {
        return Err(Error::input(format!(
            "a key has more parts than the limit of {MAX_PARTS}"
        )));
    }
    if !sections.contains(&path[0].to_lowercase()) {
        let known: Vec<&str> = parameters
            .iter()
            .chain(&sections)
            .map(String::as_str)
            .collect();
        return Err(
            Error::at(key, "is neither a parameter nor a key of a scenario")
                .help(choices(&path[0], &known)),
        );
    }
    Ok(path)
}

/// An item by its number or its name. The number past the last adds an item.
fn index(items: &[Value], part: &str) -> Result<usize> {
    let numbered = part.parse().ok().filter(|&index| index <= items.len());
    numbered
        .or_else(|| items.iter().position(|item| item["name"] == part))
        .ok_or_else(|| {
            let help = format!(
                "give an item's name, or its number from 0; {} adds an item",
                items.len()
            );
            Error::input(format!("the list has no such item; it has {}", items.len())).help(help)
        })
}
