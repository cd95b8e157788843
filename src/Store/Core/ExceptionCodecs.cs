using System.Buffers;
using Orleans.Serialization;
using Orleans.Serialization.Buffers;
using Orleans.Serialization.Cloning;
using Orleans.Serialization.Codecs;
using Orleans.Serialization.WireProtocol;

namespace OrleansOverlay.Protocols;

/// <summary>
/// Writes an exception as Orleans writes .NET's own: its type's name, its message and its data. Any grain may let one escape to a
/// client that lacks this assembly. That client then gets Orleans' stand-in with the message, where a generated codec would fail it.
/// The type needs an alias, or its name would hold the assembly's, which that client would try to load.
/// </summary>
internal abstract class PortableExceptionCodec<T>(ExceptionCodec codec) : IFieldCodec<T>, IDeepCopier<T>
    where T : Exception
{
    public void WriteField<TBufferWriter>(ref Writer<TBufferWriter> writer, uint fieldIdDelta, Type? expectedType, T? value)
        where TBufferWriter : IBufferWriter<byte> => codec.WriteField(ref writer, fieldIdDelta, expectedType, (object?)value);

    public T ReadValue<TInput>(ref Reader<TInput> reader, Field field) => (T)((IFieldCodec)codec).ReadValue(ref reader, field)!;

    public T DeepCopy(T? input, CopyContext context) => input!;
}

[RegisterSerializer, RegisterCopier]
internal sealed class OverlayExceptionCodec(ExceptionCodec codec) : PortableExceptionCodec<OverlayException>(codec);

[RegisterSerializer, RegisterCopier]
internal sealed class InvariantViolationCodec(ExceptionCodec codec) : PortableExceptionCodec<InvariantViolation>(codec);
