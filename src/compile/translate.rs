//! A program in Cranelift's intermediate form.

use super::operation::{Binary, Input, Operation, Slot, Unary};
use super::program::Program;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, Type, Value,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

/// Fills in `function`, with the signature of `kernel::MachineFunction`. The code points into the table of
/// constants returned, which must outlive it unchanged.
pub(super) fn translate(
    program: &Program,
    function: &mut Function,
    target: TargetFrontendConfig,
) -> Vec<f64> {
    let constants: Vec<f64> = (program.operations.iter())
        .filter_map(|operation| match operation {
            Operation::Constant(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        })
        .collect();
    let pointer = target.pointer_type();
    function.signature.params = [F64, pointer, pointer, pointer, pointer].map(AbiParam::new).into();

    let mut context = FunctionBuilderContext::new();
    let mut code = FunctionBuilder::new(function, &mut context);
    let block = code.create_block();
    code.append_block_params_for_function_params(block);
    code.switch_to_block(block);
    code.seal_block(block);
    let [t, state, extra, parameters, out] = std::array::from_fn(|i| code.block_params(block)[i]);
    let table = code.ins().iconst(pointer, constants.as_ptr().expose_provenance() as i64);

    // Each output is stored as soon as it is known, which frees its register.
    let mut stores: Vec<(Slot, usize)> = program.outputs.iter().copied().zip(0..).collect();
    stores.sort_unstable();
    let mut stores = stores.into_iter().peekable();

    let mut writer =
        Emitter { code, pointer, places: Vec::with_capacity(program.operations.len()) };
    let mut constants_seen = 0;
    for (index, operation) in program.operations.iter().enumerate() {
        let place = match *operation {
            Operation::Input(Input::Time) => Place::Register(t),
            Operation::Input(Input::State(index)) => Place::Memory(state, index),
            Operation::Input(Input::Extra(index)) => Place::Memory(extra, index),
            Operation::Input(Input::Parameter(index)) => Place::Memory(parameters, index),
            Operation::Constant(_) => {
                constants_seen += 1;
                Place::Memory(table, constants_seen - 1)
            }
            Operation::Unary(op, x) => Place::Register(writer.unary(op, x)),
            Operation::Binary(op, a, b) => Place::Register(writer.binary(op, a, b)),
            Operation::Select(condition, a, b) => Place::Register(writer.select(condition, a, b)),
        };
        writer.places.push(place);
        while let Some((slot, position)) = stores.next_if(|(slot, _)| slot.index() == index) {
            let value = writer.read(slot);
            writer.code.ins().store(MemFlagsData::trusted(), value, out, offset(position));
        }
    }
    writer.code.ins().return_(&[]);
    writer.code.finalize(target);
    constants
}

/// Inputs and constants are loaded at each use: the load becomes an operand of the instruction,
/// and no register is held in between.
#[derive(Clone, Copy)]
enum Place {
    Register(Value),
    Memory(Value, usize),
}

struct Emitter<'a> {
    code: FunctionBuilder<'a>,
    pointer: Type,
    places: Vec<Place>,
}

fn offset(index: usize) -> i32 {
    (index * size_of::<f64>()) as i32
}

/// The address of a function that does what the interpreter does for one of these operations.
macro_rules! routine {
    ($op:expr, $($name:ident)*) => {
        match $op {
            $(Unary::$name => {
                extern "C" fn routine(x: f64) -> f64 {
                    Unary::$name.apply(x)
                }
                Some(routine as *const ())
            })*
            _ => None,
        }
    };
}

extern "C" fn power(base: f64, exponent: f64) -> f64 {
    Binary::Pow.apply(base, exponent)
}

impl Emitter<'_> {
    fn read(&mut self, slot: Slot) -> Value {
        match self.places[slot.index()] {
            Place::Register(value) => value,
            Place::Memory(base, index) => {
                self.code.ins().load(F64, MemFlagsData::trusted(), base, offset(index))
            }
        }
    }

    fn unary(&mut self, op: Unary, x: Slot) -> Value {
        let x = self.read(x);
        // Older processors have no instruction for `Floor`.
        if let Some(routine) =
            routine!(op, Exp ExpM1 Log Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh Floor)
        {
            return self.call(routine, &[x]);
        }
        match op {
            Unary::Neg => self.code.ins().fneg(x),
            Unary::Abs => self.code.ins().fabs(x),
            Unary::Sqrt => self.code.ins().sqrt(x),
            Unary::Sign => {
                let [zero, one] = [0.0, 1.0].map(|value| self.code.ins().f64const(value));
                let size = self.code.ins().fabs(x);
                let signed = self.code.ins().fcmp(FloatCC::GreaterThan, size, zero);
                let unit = self.code.ins().fcopysign(one, x);
                self.code.ins().select(signed, unit, x)
            }
            _ => unreachable!("{op:?} is a routine"),
        }
    }

    fn binary(&mut self, op: Binary, a: Slot, b: Slot) -> Value {
        let (a, b) = (self.read(a), self.read(b));
        match op {
            Binary::Add => self.code.ins().fadd(a, b),
            Binary::Sub => self.code.ins().fsub(a, b),
            Binary::Mul => self.code.ins().fmul(a, b),
            Binary::Div => self.code.ins().fdiv(a, b),
            Binary::Min => self.code.ins().fmin(a, b),
            Binary::Max => self.code.ins().fmax(a, b),
            Binary::Pow => self.call(power as *const (), &[a, b]),
            Binary::Less => self.compare(FloatCC::LessThan, a, b),
            Binary::AtMost => self.compare(FloatCC::LessThanOrEqual, a, b),
            Binary::Equal => self.compare(FloatCC::Equal, a, b),
        }
    }

    fn select(&mut self, condition: Slot, a: Slot, b: Slot) -> Value {
        let [condition, a, b] = [condition, a, b].map(|slot| self.read(slot));
        let zero = self.code.ins().f64const(0.0);
        let holds = self.code.ins().fcmp(FloatCC::NotEqual, condition, zero);
        self.code.ins().select(holds, a, b)
    }

    fn compare(&mut self, relation: FloatCC, a: Value, b: Value) -> Value {
        let holds = self.code.ins().fcmp(relation, a, b);
        let [zero, one] = [0.0, 1.0].map(|value| self.code.ins().f64const(value));
        self.code.ins().select(holds, one, zero)
    }

    fn call(&mut self, routine: *const (), arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.code.func.signature.call_conv);
        signature.params = vec![AbiParam::new(F64); arguments.len()];
        signature.returns.push(AbiParam::new(F64));
        let signature = self.code.import_signature(signature);
        let address = self.code.ins().iconst(self.pointer, routine.expose_provenance() as i64);
        let call = self.code.ins().call_indirect(signature, address, arguments);
        self.code.inst_results(call)[0]
    }
}
