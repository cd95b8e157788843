namespace OrleansOverlay.Grains;

/// <summary>Hands an object from a grain to a caller on its own silo, by reference. On any other silo it would arrive empty.</summary>
[GenerateSerializer, Immutable]
internal sealed class SameSilo
{
    [field: NonSerialized]
    public object? Value { private get; init; }

    public T As<T>() => (T)Value!;
}
