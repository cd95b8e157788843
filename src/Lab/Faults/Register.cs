using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>The specification of one key: what each answer says of the state before it, and the state after.</summary>
/// <param name="Value">Null if the key is absent.</param>
/// <param name="Highest">The key's version, or its last if it is absent. Versions only rise.</param>
/// <param name="IsUnseen">Whether a put in doubt wrote the value, so that all that is known of its version is that it is higher.</param>
internal readonly record struct Register(string? Value, long Highest, bool IsUnseen = false)
{
    public long Version => Value is null ? 0 : Highest;

    /// <returns>Null if the operation cannot have got its answer in this state. One in doubt is taken to have been applied.</returns>
    public Register? After(Observation seen) => seen switch
    {
        { Verdict: Verdict.Mismatch } => seen.IfVersion is { } required && required != seen.Version ? At(seen.Version) : null,
        { Verdict: Verdict.Absent } => seen is { Kind: not OperationKind.Put, IfVersion: null or 0 } ? At(0) : null,
        { Kind: OperationKind.Get } => Value is not null && seen.Value == Value ? At(seen.Version) : null,
        { IfVersion: { } required } => At(required)?.Write(seen),
        _ => Write(seen),
    };

    public override string ToString() => Value is null ? "absent" : $"'{Value}' at version {Highest}";

    private Register? At(long version) =>
        IsUnseen ? (version > Highest ? new Register(Value, version) : null)
        : version == Version ? this
        : null;

    private Register? Write(Observation write) =>
        write.Kind == OperationKind.Delete ? (Value is null ? null : new Register(null, Highest))
        : write.Verdict == Verdict.InDoubt ? new Register(write.Value, Highest, IsUnseen: true)
        : write.Version > Highest ? new Register(write.Value, write.Version)
        : null;
}
