//! Picks the step for each instruction, and resolves all that it names.

use super::calls::*;
use super::fixed::*;
use super::fuse::fuse;
use super::machine::{Choice, Op};
use super::steps::*;
use crate::bytecode::{Address, Base, BinaryOp, Callee, Instr, Operand, Pc, Reg, SiteId};
use crate::heap::Shape;
use crate::runtime::abi::{Link, Linked, NEAR_SLOTS, WindowFn, routine};
use crate::runtime::{Outcome, Runtime, Tier};

/// Evaluates `$choice` with `$name` standing for the type that suits a value.
macro_rules! with {
    ($name:ident = source of $operand:expr => $choice:expr) => {
        with!($name, $operand, [Operand::Reg(_) => Slot, Operand::Imm(_) => Imm], $choice)
    };
    ($name:ident = direction of $bytes:expr => $choice:expr) => {
        with!($name, $bytes, [1.. => Ahead, _ => Back], $choice)
    };
    ($name:ident = place of $address:expr => $choice:expr) => {
        with!($name, ($address.base, $address.index), [
            (Base::Reg(_), None) => Based,
            (Base::Global(_), None) => Absolute,
            (Base::Reg(_), Some(_)) => Indexed,
            (Base::Global(_), Some(_)) => AbsoluteIndexed
        ], $choice)
    };
    ($name:ident, $value:expr, [$($pattern:pat => $ty:ty),*], $choice:expr) => {
        match $value {
            $($pattern => {
                type $name = $ty;
                $choice
            })*
        }
    };
}

/// The operations of a procedure: `Enter`, and then one for each instruction.
pub(crate) fn decode(runtime: &mut Runtime, link: &'static Link, linked: &'static Linked) -> Outcome<Box<[Op]>> {
    let code = &linked.code;
    let mut decoder = Decoder { is_profiled: runtime.tier() != Tier::Interpreter, runtime, linked };
    let frame_size = code.frame_size.max(link.window_size() as u32);
    let mut ops = Vec::with_capacity(code.instrs.len() + 1);
    let mut steps = Vec::with_capacity(code.instrs.len() + 1);
    let mut add = |(choice, op): (Choice, Op)| {
        ops.push(Op { handler: choice.handler, ..op });
        steps.push(choice.id);
    };
    let calls = if decoder.runtime.tier() == Tier::Auto { address_of(&linked.profile.calls) } else { 0 };
    add((Choice::of::<Enter>(), Op { c: frame_size, x: calls, ..blank() }));
    for (pc, instr) in (0..).zip(&code.instrs) {
        add(decoder.instruction(pc, instr)?);
    }
    fuse(&mut ops, &steps);
    Ok(ops.into())
}

fn blank() -> Op {
    Choice::of::<Trap>().op()
}

fn address_of<T>(target: &T) -> i64 {
    std::ptr::from_ref(target) as i64
}

fn bits(operand: Operand) -> i64 {
    match operand {
        Operand::Reg(register) => register.0.into(),
        Operand::Imm(bits) => bits,
    }
}

/// The fields of an operation on `b` and `y`.
fn operands(lhs: Reg, rhs: Operand) -> Op {
    Op { b: lhs.0, y: bits(rhs), ..blank() }
}

/// Division rounds down, so by a power of two it is a shift, and its remainder a mask.
fn reduce_strength(op: BinaryOp, rhs: Operand) -> (BinaryOp, Operand) {
    match (op, rhs) {
        (BinaryOp::Div | BinaryOp::DivChecked, Operand::Imm(divisor @ 1..)) if divisor.count_ones() == 1 => {
            (BinaryOp::ShiftRightSigned, Operand::Imm(divisor.trailing_zeros().into()))
        }
        (BinaryOp::Mod, Operand::Imm(divisor @ 1..)) if divisor.count_ones() == 1 => {
            (BinaryOp::And, Operand::Imm(divisor - 1))
        }
        _ => (op, rhs),
    }
}

struct Decoder<'a> {
    runtime: &'a mut Runtime,
    linked: &'static Linked,
    is_profiled: bool,
}

impl Decoder<'_> {
    fn if_profiled<T>(&self, record: &T) -> i64 {
        if self.is_profiled { address_of(record) } else { 0 }
    }

    fn instruction(&mut self, pc: Pc, instr: &Instr) -> Outcome<(Choice, Op)> {
        let distance = |target: Pc| (i64::from(target) - i64::from(pc)) * size_of::<Op>() as i64;
        let constant = |dst: Reg, y: i64| (Choice::of::<Move<Imm>>(), Op { a: dst.0, y, ..blank() });
        Ok(match *instr {
            Instr::Const { dst, bits, .. } => constant(dst, bits),
            Instr::Literal { dst, literal } => constant(dst, self.runtime.literal_address(self.linked, literal) as i64),
            Instr::Move { dst, src, .. } => (Choice::of::<Move<Slot>>(), Op { a: dst.0, y: src.0.into(), ..blank() }),
            Instr::Unary { op, dst, src } => (unary::choose::<Unary<()>>(op), Op { a: dst.0, b: src.0, ..blank() }),
            Instr::Binary { op, dst, lhs, rhs } => {
                let (op, rhs) = reduce_strength(op, rhs);
                let choice = with!(Right = source of rhs => binary::choose::<Binary<(), Right>>(op));
                (choice, Op { a: dst.0, ..operands(lhs, rhs) })
            }
            Instr::Compare { condition, dst, lhs, rhs } => {
                let choice = with!(Right = source of rhs => test::choose::<Compare<(), Right>>(condition));
                (choice, Op { a: dst.0, ..operands(lhs, rhs) })
            }
            Instr::AddressOf { dst, address } => {
                (with!(At = place of address => Choice::of::<AddressOf<At>>()), self.access(address, dst.into())?)
            }
            Instr::Load { mem, dst, address, .. } => {
                let choice = with!(At = place of address => width::choose::<Load<(), At>>(Width::of(mem)));
                (choice, self.access(address, dst.into())?)
            }
            Instr::Store { mem, src, address, .. } => {
                let choice = with!(At = place of address => {
                    with!(From = source of src => width::choose::<Store<(), At, From>>(Width::of(mem)))
                });
                (choice, self.access(address, src)?)
            }
            Instr::Copy { to, from, bytes, .. } => {
                (Choice::of::<CopyBytes>(), Op { a: to.0, b: from.0, c: bytes, ..blank() })
            }
            Instr::Zero { to, bytes } => (Choice::of::<Zero>(), Op { a: to.0, c: bytes, ..blank() }),
            Instr::Alloca { dst, slot, .. } => (Choice::of::<Alloca>(), Op { a: dst.0, b: slot.0, ..blank() }),
            Instr::New { dst, shape } => allocation(Choice::of::<New>(), dst, self.linked.shape(shape)),
            Instr::NewClosure { dst, procedure, environment, is_local } => {
                let choice =
                    if is_local == Operand::Imm(0) { Choice::of::<NewClosure>() } else { Choice::of::<Trap>() };
                let (choice, op) = allocation(choice, dst, self.runtime.closure_shape());
                (choice, Op { b: environment.0, y: address_of(self.runtime.link(procedure)), ..op })
            }
            Instr::IsSubtype { dst, object, shape } => {
                let x = address_of(self.linked.shape(shape));
                (Choice::of::<IsSubtype>(), Op { a: dst.0, b: object.0, x, ..blank() })
            }
            Instr::Check { condition, lhs, rhs, .. } => {
                (with!(Right = source of rhs => test::choose::<Check<(), Right>>(condition)), operands(lhs, rhs))
            }
            Instr::CheckRange { value, low, high, .. } => {
                (Choice::of::<CheckRange>(), Op { x: low, ..operands(value, high.wrapping_sub(low).into()) })
            }
            Instr::Fail { .. } | Instr::Burn { .. } => (Choice::of::<Trap>(), blank()),
            Instr::Jump { target } => {
                let x = distance(target);
                (with!(To = direction of x => Choice::of::<Jump<To>>()), Op { x, ..blank() })
            }
            Instr::Branch { condition, lhs, rhs, target } => {
                let x = distance(target);
                let choice = with!(To = direction of x => {
                    with!(Right = source of rhs => test::choose::<Branch<(), Right, To>>(condition))
                });
                (choice, Op { x, ..operands(lhs, rhs) })
            }
            Instr::Switch { value, table } => {
                (Choice::of::<Switch>(), Op { b: value.0, c: pc, x: address_of(&self.linked.code[table]), ..blank() })
            }
            Instr::Step { counter, limit, step, target } => {
                let x = distance(target);
                let choice = with!(Test, step, [1.. => test::Lt, _ => test::Gt], {
                    with!(To = direction of x => with!(Limit = source of limit => Choice::of::<Count<Test, Limit, To>>()))
                });
                (choice, Op { c: step as u32, x, ..operands(counter, limit) })
            }
            Instr::Loop => {
                let x = self.linked.profile.loop_at(pc).map_or(0, |head| self.if_profiled(&head.passes));
                (Choice::of::<Loop>(), Op { x, ..blank() })
            }
            Instr::Call { callee, window, site } => self.call(callee, window, site),
            Instr::Return { first } => {
                let count = self.linked.code.results.len();
                let choice = with!(Kind, (first.0, count), [(0, _) | (_, 0) => Return, (_, 1) => ReturnOne, _ => ReturnMany], {
                    Choice::of::<Kind>()
                });
                (choice, Op { b: first.0, c: count as u32, ..blank() })
            }
        })
    }

    /// The fields of an operation on memory and on `value`.
    fn access(&mut self, address: Address, value: Operand) -> Outcome<Op> {
        let (a, start) = match address.base {
            Base::Reg(base) => (base.0, 0),
            Base::Global(global) => (0, self.runtime.global_address(global)? as i64),
        };
        let (b, c) = address.index.map_or((0, 0), |index| (index.reg.0, index.stride));
        Ok(Op { a, b, c, x: start + i64::from(address.offset), y: bits(value), ..blank() })
    }

    fn call(&mut self, callee: Callee, window: Reg, site: SiteId) -> (Choice, Op) {
        let code = &self.linked.code;
        let op = Op { a: window.0, y: self.if_profiled(self.linked.profile.site(site)), ..blank() };
        let end = window.index() + code.arguments_at(site).len().max(code.results_at(site).len());
        let in_rust = |(function, data): (WindowFn, usize)| {
            (Choice::of::<CallWindow>(), Op { c: end as u32, x: function as usize as i64, y: data as i64, ..op })
        };
        match callee {
            Callee::Direct(procedure) => {
                let link = self.runtime.link(procedure);
                match link.native() {
                    Some(native) if !self.is_profiled => in_rust((native.entry, native.data)),
                    _ => (Choice::of::<CallDirect>(), Op { x: address_of(link), ..op }),
                }
            }
            Callee::Closure(closure) => (Choice::of::<CallClosure>(), Op { b: closure.0, ..op }),
            Callee::Method(slot @ ..NEAR_SLOTS) => (Choice::of::<CallMethod>(), Op { c: slot, ..op }),
            Callee::Method(slot) => (Choice::of::<CallFarMethod>(), Op { c: slot, ..op }),
            Callee::Routine(service) => in_rust(routine(service)),
        }
    }
}

/// An object that is too large for a size class always needs assistance.
fn allocation(choice: Choice, dst: Reg, shape: &Shape) -> (Choice, Op) {
    let choice = if shape.class.is_some() { choice } else { Choice::of::<Trap>() };
    (choice, Op { a: dst.0, c: shape.class.unwrap_or(0).into(), x: address_of(shape), ..blank() })
}
