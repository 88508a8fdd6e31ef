//! The expression tree, folded as it is built, and its value at a point.

use std::f64::consts::TAU;
use std::sync::Arc;

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Neg, Square, Sqrt, Cbrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Abs, Sign, Floor, Ceil, Round,
}

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add, Sub, Mul, Div, Pow, Atan2, Min, Max, Less, LessEqual, Equal,
}

#[derive(Debug, PartialEq)]
pub enum Node {
    Constant(f64),
    /// x, y, z or t.
    Variable(usize),
    Unary(Unary, Tree),
    Binary(Binary, Tree, Tree),
    If(Tree, Tree, Tree),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    /// The number of nodes, shared ones counted each time.
    pub size: u32,
    pub uses_space: bool,
    pub uses_time: bool,
    pub node: Arc<Node>,
}

/// Values within this share of each other are equal, so that `x == 0.3` survives the rounding of coordinates.
pub const EQUAL_WITHIN: f64 = 1e-12;

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Square => a * a,
            Self::Sqrt => a.sqrt(),
            Self::Cbrt => a.cbrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
        }
    }
}

impl Binary {
    /// NaN passes through every operation, so that a comparison cannot hide it.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => {
                f64::from(a == b || (a - b).abs() <= EQUAL_WITHIN * a.abs().min(b.abs()))
            }
        }
    }
}

/// A formula's values at two points, on the smooth branch that holds at the second.
pub struct Branch {
    pub at: f64,
    inside: f64,
}

impl Tree {
    fn new(node: Node) -> Self {
        let children = match &node {
            Node::Constant(_) | Node::Variable(_) => vec![],
            Node::Unary(_, a) => vec![a],
            Node::Binary(_, a, b) => vec![a, b],
            Node::If(c, a, b) => vec![c, a, b],
        };
        let mut size = 1_u32;
        let mut uses_space = matches!(node, Node::Variable(0..3));
        let mut uses_time = matches!(node, Node::Variable(3));
        for child in children {
            size = size.saturating_add(child.size);
            uses_space |= child.uses_space;
            uses_time |= child.uses_time;
        }
        let tree = Self {
            size,
            uses_space,
            uses_time,
            node: Arc::new(node),
        };
        if size > 1 && !uses_space && !uses_time {
            Self::constant(tree.eval(&[0.0; 4]))
        } else {
            tree
        }
    }

    pub fn constant(value: f64) -> Self {
        Self::new(Node::Constant(value))
    }

    pub fn variable(index: usize) -> Self {
        Self::new(Node::Variable(index))
    }

    pub fn unary(self, op: Unary) -> Self {
        Self::new(Node::Unary(op, self))
    }

    pub fn binary(self, op: Binary, other: Self) -> Self {
        match (op, &*self.node, &*other.node) {
            (Binary::Pow, _, Node::Constant(2.0)) => self.unary(Unary::Square),
            (Binary::Mul | Binary::Div | Binary::Pow, _, Node::Constant(1.0)) => self,
            (Binary::Mul, Node::Constant(1.0), _) => other,
            (Binary::Mul, ..) if self == other => self.unary(Unary::Square),
            _ => Self::new(Node::Binary(op, self, other)),
        }
    }

    /// `if(self, then, otherwise)`.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        match *self.node {
            Node::Constant(0.0) => otherwise,
            Node::Constant(value) if !value.is_nan() => then,
            _ => Self::new(Node::If(self, then, otherwise)),
        }
    }

    pub fn eval(&self, at: &[f64; 4]) -> f64 {
        match &*self.node {
            Node::Constant(value) => *value,
            Node::Variable(index) => at[*index],
            Node::Unary(op, a) => op.apply(a.operand(at)),
            Node::Binary(op, a, b) => op.apply(a.operand(at), b.operand(at)),
            Node::If(c, a, b) => match pick(c.eval(at), a, b) {
                Some(branch) => branch.eval(at),
                None => f64::NAN,
            },
        }
    }

    /// The same, with no call for a leaf, nor for the commonest operations on leaves.
    #[inline(always)]
    fn operand(&self, at: &[f64; 4]) -> f64 {
        match &*self.node {
            Node::Binary(Binary::Sub, a, b) => a.leaf(at) - b.leaf(at),
            Node::Binary(Binary::Add, a, b) => a.leaf(at) + b.leaf(at),
            _ => self.leaf(at),
        }
    }

    #[inline(always)]
    fn leaf(&self, at: &[f64; 4]) -> f64 {
        if let Node::Constant(value) = *self.node {
            value
        } else if let Node::Variable(index) = *self.node {
            at[index]
        } else {
            self.eval(at)
        }
    }

    /// The values at `at` and at `inside`, with every choice made at `inside`.
    pub fn eval_branch(&self, at: &[f64; 4], inside: &[f64; 4]) -> Branch {
        match &*self.node {
            Node::Constant(_) | Node::Variable(_) => Branch {
                at: self.eval(at),
                inside: self.eval(inside),
            },
            Node::If(c, a, b) => match pick(c.eval(inside), a, b) {
                Some(branch) => branch.eval_branch(at, inside),
                None => Branch {
                    at: f64::NAN,
                    inside: f64::NAN,
                },
            },
            Node::Unary(op, a) => a.eval_branch(at, inside).unary(*op),
            Node::Binary(op, a, b) => {
                let a = a.eval_branch(at, inside);
                let b = b.eval_branch(at, inside);
                a.binary(*op, b)
            }
        }
    }
}

impl Branch {
    fn unary(self, op: Unary) -> Self {
        let inside = op.apply(self.inside);
        let at = match op {
            Unary::Abs if self.inside != 0.0 => self.at * self.inside.signum(),
            Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => inside,
            _ => op.apply(self.at),
        };
        Self { at, inside }
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        let plain = op.apply(self.at, other.at);
        let inside = op.apply(self.inside, other.inside);
        let at = match op {
            Binary::Less | Binary::LessEqual | Binary::Equal => inside,
            Binary::Min | Binary::Max if inside == self.inside => self.at,
            Binary::Min | Binary::Max if inside == other.inside => other.at,
            Binary::Atan2 => plain + TAU * ((inside - plain) / TAU).round(),
            _ => plain,
        };
        Self { at, inside }
    }
}

/// The branch that a condition takes; none if it is undefined.
fn pick<'a>(condition: f64, then: &'a Tree, otherwise: &'a Tree) -> Option<&'a Tree> {
    if condition.is_nan() {
        None
    } else if condition != 0.0 {
        Some(then)
    } else {
        Some(otherwise)
    }
}
