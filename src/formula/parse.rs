//! Recursive descent. From the loosest to the tightest: `||`, `&&`, comparisons, `+ -`, `* /`, signs and `!`, `^`.

use std::f64::consts::{LN_2, LN_10, PI};

use super::node::Binary::{self, *};
use super::node::Tree;
use super::node::Unary::{self, *};
use crate::util::text;
use crate::{Error, Result};

const MAX_LENGTH: usize = 100_000;
const MAX_NESTING: usize = 200;
/// Evaluation recurses, so this also bounds the stack that it needs.
const MAX_OPERATIONS: u32 = 5_000;

/// How much of a formula an error quotes.
const QUOTED_CHARACTERS: usize = 60;

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

#[rustfmt::skip]
const FUNCTIONS: [(&str, Unary); 19] = [
    ("sqrt", Sqrt), ("cbrt", Cbrt), ("exp", Exp), ("ln", Ln), ("log", Ln), ("sin", Sin), ("cos", Cos), ("tan", Tan),
    ("asin", Asin), ("acos", Acos), ("atan", Atan), ("sinh", Sinh), ("cosh", Cosh), ("tanh", Tanh), ("abs", Abs),
    ("sign", Sign), ("floor", Floor), ("ceil", Ceil), ("round", Round),
];
const OTHER_FUNCTIONS: &str = "log10(a), log2(a), step(a), pow(a, b), atan2(y, x), mod(a, b), min(a, b, …), \
    max(a, b, …), hypot(a, b, …), clamp(a, low, high), if(c, a, b)";

/// Whether a word can stand for a parameter in a formula.
pub fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '_') && word.chars().all(in_name)
}

pub fn is_reserved(word: &str) -> bool {
    word == "pi" || VARIABLES.contains(&word)
}

fn in_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

pub fn parse(text: &str, parameter: &mut dyn FnMut(&str) -> Result<Tree>) -> Result<Tree> {
    if text.len() > MAX_LENGTH {
        return Err(Error::input(format!(
            "the formula is longer than the limit of {MAX_LENGTH} characters"
        )));
    }
    let text = text.replace('−', "-");
    let mut parser = Parser {
        text: &text,
        rest: text.trim_start(),
        nesting: 0,
        parameter,
    };
    let tree = parser.disjunction()?;
    if parser.rest.is_empty() {
        Ok(tree)
    } else {
        Err(parser.expected("an operator"))
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    nesting: usize,
    parameter: &'a mut dyn FnMut(&str) -> Result<Tree>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (token, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        token
    }

    fn eat(&mut self, tokens: &[&str]) -> Option<&'a str> {
        let token = tokens.iter().find(|&token| self.rest.starts_with(token))?;
        Some(self.take(token.len()))
    }

    fn expected(&self, what: &str) -> Error {
        let clip = |text: &str| text.chars().take(QUOTED_CHARACTERS).collect::<String>();
        let found = if self.rest.is_empty() {
            "at the end".into()
        } else {
            format!("before {:?}", clip(self.rest))
        };
        let error = Error::input(format!(
            "expected {what} {found} in the formula {:?}",
            clip(self.text)
        ));
        match self.rest.chars().next() {
            Some(',') => error.help("write decimals with a point"),
            Some('=') => error.help("write == to compare"),
            Some(c) if in_name(c) || c == '(' => {
                error.help("write products with *, and numbers without units")
            }
            _ => error,
        }
    }

    /// Operands joined from left to right by the operators of one level.
    fn chain(
        &mut self,
        operators: &[&str],
        operand: fn(&mut Self) -> Result<Tree>,
    ) -> Result<Tree> {
        let mut tree = operand(self)?;
        while let Some(operator) = self.eat(operators) {
            tree = bounded(combine(tree, operator, operand(self)?))?;
        }
        Ok(tree)
    }

    fn disjunction(&mut self) -> Result<Tree> {
        self.chain(&["||"], Self::conjunction)
    }

    fn conjunction(&mut self) -> Result<Tree> {
        self.chain(&["&&"], Self::comparison)
    }

    /// `a < b < c` means `a < b && b < c`.
    fn comparison(&mut self) -> Result<Tree> {
        let mut left = self.sum()?;
        let mut all = None;
        while let Some(operator) = self.eat(&["<=", ">=", "==", "!=", "<", ">"]) {
            let right = self.sum()?;
            let mut test = combine(left, operator, right.clone());
            if let Some(before) = all {
                test = combine(before, "&&", test);
            }
            all = Some(bounded(test)?);
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Tree> {
        self.chain(&["+", "-"], Self::product)
    }

    fn product(&mut self) -> Result<Tree> {
        self.chain(&["*", "/"], Self::signed)
    }

    fn signed(&mut self) -> Result<Tree> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(Error::input(format!(
                "the formula is nested deeper than the limit of {MAX_NESTING} levels"
            )));
        }
        let tree = match self.eat(&["-", "+", "!"]) {
            Some("-") => self.signed()?.unary(Neg),
            Some("!") => not(self.signed()?),
            Some(_) => self.signed()?,
            None => self.power()?,
        };
        self.nesting -= 1;
        bounded(tree)
    }

    fn power(&mut self) -> Result<Tree> {
        let base = self.atom()?;
        if self.eat(&["^", "**"]).is_none() {
            return Ok(base);
        }
        Ok(base.binary(Pow, self.signed()?))
    }

    fn atom(&mut self) -> Result<Tree> {
        if self.eat(&["("]).is_some() {
            let tree = self.disjunction()?;
            if self.eat(&[")"]).is_none() {
                return Err(self.expected("a closing bracket"));
            }
            return Ok(tree);
        }
        if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            return self.number();
        }
        let length = self.rest.find(|c| !in_name(c)).unwrap_or(self.rest.len());
        if length == 0 {
            return Err(self.expected("a number, a name or a bracket"));
        }
        let name = self.take(length);
        if self.eat(&["("]).is_some() {
            return self.call(name);
        }
        match VARIABLES.iter().position(|&variable| variable == name) {
            Some(index) => Ok(Tree::variable(index)),
            None if name == "pi" => Ok(Tree::constant(PI)),
            None => match (self.parameter)(name) {
                Err(_) if name == "π" || name.eq_ignore_ascii_case("pi") => Ok(Tree::constant(PI)),
                found => found,
            },
        }
    }

    fn number(&mut self) -> Result<Tree> {
        let bytes = self.rest.as_bytes();
        let is_digit = |byte: &&u8| byte.is_ascii_digit() || **byte == b'.';
        let digits = |from: usize| from + bytes[from..].iter().take_while(is_digit).count();
        let mantissa = digits(0);
        let length = match bytes[mantissa..] {
            [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => digits(mantissa + 1),
            [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => digits(mantissa + 2),
            _ => mantissa,
        };
        let value =
            text::number(&self.rest[..length]).ok_or_else(|| self.expected("a finite number"))?;
        self.take(length);
        Ok(Tree::constant(value))
    }

    fn call(&mut self, name: &str) -> Result<Tree> {
        let mut arguments = vec![self.disjunction()?];
        let mut size = arguments[0].size;
        while self.eat(&[","]).is_some() {
            arguments.push(self.disjunction()?);
            size += arguments[arguments.len() - 1].size;
            within_limit(size)?;
        }
        if self.eat(&[")"]).is_none() {
            return Err(self.expected("a comma or a closing bracket"));
        }
        function(&name.to_lowercase(), &arguments)
            .ok_or_else(|| unknown_function(name, arguments.len()))
    }
}

fn unknown_function(name: &str, arguments: usize) -> Error {
    let known = FUNCTIONS.map(|(name, _)| name).join(", ");
    Error::input(format!(
        "there is no function {name:?} of {arguments} argument(s)"
    ))
    .help(format!("the functions are {known}, {OTHER_FUNCTIONS}"))
}

fn within_limit(size: u32) -> Result<()> {
    if size > MAX_OPERATIONS {
        return Err(Error::input(format!(
            "the formula has more than the limit of {MAX_OPERATIONS} operations"
        )));
    }
    Ok(())
}

fn bounded(tree: Tree) -> Result<Tree> {
    within_limit(tree.size)?;
    Ok(tree)
}

fn not(tree: Tree) -> Tree {
    tree.choose(Tree::constant(0.0), Tree::constant(1.0))
}

fn combine(a: Tree, operator: &str, b: Tree) -> Tree {
    match operator {
        "+" => a.binary(Add, b),
        "-" => a.binary(Sub, b),
        "*" => a.binary(Mul, b),
        "/" => a.binary(Div, b),
        "<" => a.binary(Less, b),
        "<=" => a.binary(LessEqual, b),
        ">" => b.binary(Less, a),
        ">=" => b.binary(LessEqual, a),
        "==" => a.binary(Equal, b),
        "!=" => not(a.binary(Equal, b)),
        "&&" => a.choose(not(not(b)), Tree::constant(0.0)),
        _ => a.choose(Tree::constant(1.0), not(not(b))),
    }
}

fn function(name: &str, arguments: &[Tree]) -> Option<Tree> {
    let argument = |index: usize| arguments[index].clone();
    let fold = |op: Binary| arguments.iter().cloned().reduce(|a, b| a.binary(op, b));
    Some(match (name, arguments.len()) {
        ("log10", 1) => argument(0).unary(Ln).binary(Div, Tree::constant(LN_10)),
        ("log2", 1) => argument(0).unary(Ln).binary(Div, Tree::constant(LN_2)),
        ("step", 1) => Tree::constant(0.0).binary(LessEqual, argument(0)),
        ("pow", 2) => fold(Pow)?,
        ("atan2", 2) => fold(Atan2)?,
        ("mod", 2) => argument(0).binary(Sub, argument(1).binary(Mul, fold(Div)?.unary(Floor))),
        ("min", 2..) => fold(Min)?,
        ("max", 2..) => fold(Max)?,
        ("hypot", 2..) => arguments
            .iter()
            .map(|a| a.clone().unary(Square))
            .reduce(|a, b| a.binary(Add, b))?
            .unary(Sqrt),
        ("clamp", 3) => argument(0)
            .binary(Max, argument(1))
            .binary(Min, argument(2)),
        ("if", 3) => argument(0).choose(argument(1), argument(2)),
        (_, 1) => argument(0).unary(FUNCTIONS.iter().find(|(known, _)| *known == name)?.1),
        _ => return None,
    })
}
