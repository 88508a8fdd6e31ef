//! Named values, which may refer to each other in any order.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::entry::{choices, join};
use crate::formula::{self, Formula};
use crate::{Error, Result};

/// The most parameters in a chain in which each waits for the next.
const MAX_CHAIN: usize = 1000;

pub struct Parameters<'a> {
    definitions: &'a Value,
    values: HashMap<&'a str, Formula>,
    used: RefCell<HashSet<String>>,
}

impl<'a> Parameters<'a> {
    pub fn new(definitions: &'a Value) -> Result<Self> {
        let mut parameters = Self {
            definitions,
            values: HashMap::new(),
            used: RefCell::default(),
        };
        for name in parameters.names() {
            if !formula::is_name(name) || formula::is_reserved(name) {
                let error = Error::at(
                    join("parameters", name),
                    "a parameter cannot have this name",
                );
                return Err(error.help("use letters, digits and _, and not x, y, z, t or pi"));
            }
            parameters.evaluate(name)?;
        }
        Ok(parameters)
    }

    fn names(&self) -> Vec<&'a str> {
        self.definitions
            .as_object()
            .into_iter()
            .flat_map(|map| map.keys())
            .map(String::as_str)
            .collect()
    }

    /// Evaluates a parameter, after those that it waits for.
    fn evaluate(&mut self, name: &'a str) -> Result<()> {
        let mut chain = vec![name];
        while let Some(&name) = chain.last() {
            let key = join("parameters", name);
            let mut awaited = None;
            let result = self
                .read(&self.definitions[name], &mut awaited)
                .map_err(|error| error.under(&key));
            match (result, awaited) {
                (Err(_), Some(next)) if chain.contains(&next) => {
                    return Err(Error::at(
                        key,
                        format!("is defined by itself: {} → {next}", chain.join(" → ")),
                    ));
                }
                (Err(_), Some(_)) if chain.len() >= MAX_CHAIN => {
                    return Err(Error::at(
                        key,
                        format!("parameters are nested deeper than the limit of {MAX_CHAIN}"),
                    ));
                }
                (Err(_), Some(next)) => chain.push(next),
                (result, _) => {
                    let formula = result?;
                    if let Some(value) = formula.value().filter(|value| !value.is_finite()) {
                        return Err(Error::at(
                            key,
                            format!("the formula {} gives {value}", self.definitions[name]),
                        ));
                    }
                    self.values.insert(name, formula);
                    chain.pop();
                }
            }
        }
        Ok(())
    }

    /// A number or a formula. It fails and sets `awaited` if it needs a parameter that has no value yet.
    fn read(&self, value: &Value, awaited: &mut Option<&'a str>) -> Result<Formula> {
        let Value::String(text) = value else {
            let number = value
                .as_f64()
                .ok_or_else(|| Error::input("expected a number or a formula"));
            return number.map(Formula::constant);
        };
        Formula::parse(text, &mut |name| {
            self.used.borrow_mut().insert(name.into());
            self.values.get(name).cloned().ok_or_else(|| {
                *awaited = self
                    .definitions
                    .as_object()
                    .and_then(|map| map.get_key_value(name))
                    .map(|(k, _)| k.as_str());
                let error = Error::input(format!("{name:?} is not a parameter"));
                if awaited.is_some() {
                    error
                } else {
                    error.help(choices(name, &self.names()))
                }
            })
        })
    }

    pub fn formula(&self, value: &Value) -> Result<Formula> {
        self.read(value, &mut None)
    }

    /// The parameters that no formula has used so far.
    pub fn unused(&self) -> Vec<&'a str> {
        self.names()
            .into_iter()
            .filter(|name| !self.used.borrow().contains(*name))
            .collect()
    }
}
