//! Changing one key of a scenario.

use serde_json::{Map, Value};

use super::schema;
use super::syntax::{choices, join, json};
use crate::{Error, Result};

/// Keys that exclude each other: setting one drops the rest.
const ALTERNATIVES: [&[&str]; 10] = [
    &["explicit", "static", "modal", "fatigue"],
    &["grid", "conforming", "file"],
    &["size", "cells"],
    &["on", "face_at"],
    &["safety", "time_step"],
    &["table", "file"],
    &["threshold", "labels"],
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
    // The key of `place`.
    let mut done = String::new();
    for (depth, part) in path.iter().enumerate() {
        let remove = value.is_null() && depth + 1 == path.len();
        // A missing parent is made: a list if its first item is asked for, or else an object.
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
                // Parameters are the user's own names: they keep their case, and exclude nothing.
                let is_parameter = done == "parameters";
                let name = if is_parameter {
                    part.clone()
                } else {
                    part.to_lowercase()
                };
                if !is_parameter && !value.is_null() {
                    map.retain(|other, _| !exclude_each_other(&name, other));
                }
                done = join(&done, &name);
                if remove {
                    return match map.shift_remove(&name) {
                        Some(_) => Ok(done),
                        None => Err(Error::at(key, "there is no such key to remove")),
                    };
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

fn exclude_each_other(a: &str, b: &str) -> bool {
    a != b
        && ALTERNATIVES
            .iter()
            .any(|keys| keys.contains(&a) && keys.contains(&b))
}

fn member_names(object: &Value) -> Vec<&str> {
    match object.as_object() {
        Some(map) => map.keys().map(String::as_str).collect(),
        None => Vec::new(),
    }
}

/// The parts of a key; a parameter's name stands for `parameters.NAME`.
fn path(root: &Value, key: &str) -> Result<Vec<String>> {
    if root["parameters"].get(key).is_some() {
        return Ok(vec!["parameters".into(), key.into()]);
    }
    let parameters = member_names(&root["parameters"]);
    let sections = member_names(&schema::scenario()["properties"]);
    let path: Vec<String> = key.split('.').map(String::from).collect();
    if path.len() > MAX_PARTS {
        return Err(Error::input(format!(
            "a key has more parts than the limit of {MAX_PARTS}"
        )));
    }
    if !sections.contains(&path[0].to_lowercase().as_str()) {
        let known = [parameters, sections].concat();
        return Err(
            Error::at(key, "is neither a parameter nor a key of a scenario")
                .help(choices(&path[0], &known)),
        );
    }
    Ok(path)
}

/// An item by its number or its name. The number past the last adds an item.
fn index(items: &[Value], part: &str) -> Result<usize> {
    if let Ok(index) = part.parse()
        && index <= items.len()
    {
        return Ok(index);
    }
    if let Some(index) = items.iter().position(|item| item["name"] == part) {
        return Ok(index);
    }
    let count = items.len();
    let help = format!("give an item's name, or its number from 0; {count} adds an item");
    Err(Error::input(format!("the list has no such item; it has {count}")).help(help))
}
