//! Bytecode as text.

use std::fmt::{self, Display, Write};

use super::{Address, Base, Callee, Code, Condition, Instr, Literal, Operand, Pc, Reg, Region, ShapeId, ShapeRequest};
use crate::program::{Body, ProcId, Program};
use crate::source::Spelling;
use crate::types::{Class, TypeId};

/// The bytecode of a procedure, or nothing if it has none.
pub fn listing(program: &Program, id: ProcId) -> String {
    if let Body::Bytecode(code) = &program.procedures[id].body { dump(program, id, code) } else { String::new() }
}

/// A heading, and then a line for each instruction: its line in the source where that changes, its index, and itself.
pub fn dump(program: &Program, id: ProcId, code: &Code) -> String {
    let (dumper, part) = (Dumper { program, code }, if code.is_part { "part of " } else { "" });
    let (name, slots) = (dumper.procedure(id), code.frame_size);
    let mut text = format!("{part}{name}: {:?} -> {:?}, {slots} slots\n", code.parameters, code.results);
    let mut last_line = 0;
    for (pc, (instr, span)) in code.instrs.iter().zip(&code.spans).enumerate() {
        let line = program.sources[span.source].position(span.start).line;
        let label = if std::mem::replace(&mut last_line, line) == line { String::new() } else { format!("{line}:") };
        let handler = code.handler(pc as Pc).map(|target| format!("  on failure {target}")).unwrap_or_default();
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{label:>6} {pc:>4}  {}{handler}", dumper.instr(instr));
    }
    text
}

impl Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

fn operand(operand: Operand, class: Class) -> String {
    match (operand, class) {
        (Operand::Reg(reg), _) => reg.to_string(),
        (Operand::Imm(bits), Class::Int) => bits.to_string(),
        (Operand::Imm(bits), Class::F32) => format!("{:?}", f32::from_bits(bits as u32)),
        (Operand::Imm(bits), Class::F64) => format!("{:?}", f64::from_bits(bits as u64)),
    }
}

fn test(condition: Condition, lhs: Reg, rhs: Operand) -> String {
    let rhs = operand(rhs, condition.class());
    match condition {
        Condition::Int(test) => format!("{lhs} {test:?} {rhs}"),
        Condition::Float(float, test) => format!("{lhs} {test:?}({float:?}) {rhs}"),
    }
}

fn registers(first: Reg, count: usize) -> String {
    (0..count).map(|position| first.plus(position).to_string()).collect::<Vec<_>>().join(", ")
}

struct Dumper<'a> {
    program: &'a Program,
    code: &'a Code,
}

impl Dumper<'_> {
    fn procedure(&self, id: ProcId) -> &str {
        &self.program.names[self.program.procedures[id].name]
    }

    fn ty(&self, ty: TypeId) -> String {
        self.program.describe_type(ty, Spelling::Script)
    }

    fn shape(&self, shape: ShapeId) -> String {
        match &self.code[shape] {
            &ShapeRequest::Referent(ty) | &ShapeRequest::List(ty) => self.ty(ty),
            &ShapeRequest::OpenArray { element, .. } => format!("array of {}", self.ty(element)),
            &ShapeRequest::Box(ty) => format!("box of {}", self.ty(ty)),
            &ShapeRequest::Buffer(element) => format!("buffer of {}", self.ty(element)),
            ShapeRequest::Environment { bytes, .. } => format!("environment of {bytes} bytes"),
        }
    }

    fn address(&self, Address { base, index, offset }: Address) -> String {
        let base = match base {
            Base::Reg(reg) => reg.to_string(),
            Base::Global(global) => match &self.program.globals[global] {
                global if global.constant.is_some() => "constant".to_owned(),
                global => self.program.names[global.name].to_owned(),
            },
        };
        let index = index.map(|index| format!(" + {} * {}", index.reg, index.stride)).unwrap_or_default();
        if offset == 0 { format!("[{base}{index}]") } else { format!("[{base}{index} + {offset}]") }
    }

    fn access(&self, address: Address, region: Region) -> String {
        let region = match region {
            Region::Unknown => "unknown",
            Region::Global(_) => "global",
            Region::Frame => "frame",
            Region::Field { .. } => "field",
            Region::Element { .. } => "element",
            Region::Captured { .. } => "captured",
            Region::Header { .. } => "header",
            Region::Immutable => "immutable",
        };
        format!("{} {region}", self.address(address))
    }

    fn literal(&self, literal: Literal) -> String {
        match literal {
            Literal::Text(text) => format!("{:?}", &self.code[text]),
            Literal::Closure(procedure) => format!("closure {}", self.procedure(procedure)),
            Literal::Shape(shape) => format!("shape {}", self.shape(shape)),
            Literal::DynamicSite(site) => format!("dynamic site {}", site.0),
        }
    }

    fn callee(&self, callee: Callee) -> String {
        match callee {
            Callee::Direct(procedure) => format!("call {}", self.procedure(procedure)),
            Callee::Closure(closure) => format!("call {closure}"),
            Callee::Method(slot) => format!("call method {slot}"),
            Callee::Routine(super::Routine::Task(routine)) => format!("{routine:?}"),
            Callee::Routine(routine) => format!("{routine:?}"),
        }
    }

    fn instr(&self, instr: &Instr) -> String {
        match *instr {
            Instr::Const { dst, class, bits } => format!("{dst} := {}", operand(bits.into(), class)),
            Instr::Move { dst, src, .. } => format!("{dst} := {src}"),
            Instr::Literal { dst, literal } => format!("{dst} := {}", self.literal(literal)),
            Instr::Unary { op, dst, src } => format!("{dst} := {op:?} {src}"),
            Instr::Binary { op, dst, lhs, rhs } => format!("{dst} := {lhs} {op:?} {}", operand(rhs, op.class())),
            Instr::Compare { condition, dst, lhs, rhs } => format!("{dst} := {}", test(condition, lhs, rhs)),
            Instr::AddressOf { dst, address } => format!("{dst} := address {}", self.address(address)),
            Instr::Load { mem, dst, address, region } => format!("{dst} := {mem:?} {}", self.access(address, region)),
            Instr::Store { mem, src, address, region } => {
                format!("{mem:?} {} := {}", self.access(address, region), operand(src, mem.class()))
            }
            Instr::Copy { to, from, bytes, .. } => format!("copy {bytes} bytes from [{from}] to [{to}]"),
            Instr::Zero { to, bytes } => format!("zero {bytes} bytes at [{to}]"),
            Instr::Alloca { dst, slot, words } => format!("{dst} := alloca {words} words at {slot}"),
            Instr::New { dst, shape } => format!("{dst} := new {}", self.shape(shape)),
            Instr::NewClosure { dst, procedure, environment, is_local } => {
                let (name, is_local) = (self.procedure(procedure), operand(is_local, Class::Int));
                format!("{dst} := closure {name} with {environment}, local {is_local}")
            }
            Instr::IsSubtype { dst, object, shape } => format!("{dst} := {object} is {}", self.shape(shape)),
            Instr::Check { condition, lhs, rhs, fault } => {
                format!("check {} else {fault:?}", test(condition, lhs, rhs))
            }
            Instr::CheckRange { value, low, high, fault } => format!("check {value} in {low}..{high} else {fault:?}"),
            Instr::Fail { fault } => format!("fail {fault:?}"),
            Instr::Jump { target } => format!("jump {target}"),
            Instr::Branch { condition, lhs, rhs, target } => format!("if {} jump {target}", test(condition, lhs, rhs)),
            Instr::Switch { value, table } => {
                let table = &self.code[table];
                format!("switch {value} from {} to {:?} else {}", table.low, table.targets, table.default)
            }
            Instr::Step { counter, limit, step, target } => {
                format!("step {counter} by {step} to {} jump {target}", operand(limit, Class::Int))
            }
            Instr::Burn { units } => format!("burn {units}"),
            Instr::Loop => "loop".to_owned(),
            Instr::Call { callee, window, site } => {
                let call =
                    format!("{}({})", self.callee(callee), registers(window, self.code.arguments_at(site).len()));
                match self.code.results_at(site).len() {
                    0 => call,
                    count => format!("{} := {call}", registers(window, count)),
                }
            }
            Instr::Return { first } => {
                format!("return {}", registers(first, self.code.results.len())).trim_end().into()
            }
        }
    }
}
