namespace OrleansOverlay.Protocols.Store;

// Orleans reads and writes only the packed properties, and only when a call leaves its process. Within one, the arrays pass as they are.

[GenerateSerializer, Immutable, Alias("overlay.OperationBatch")]
internal sealed class OperationBatch
{
    [field: NonSerialized]
    public Operation[] Operations { get; set; } = [];

    [Id(0)]
    internal byte[] Packed
    {
        get => Packing.Pack(Operations);
        set => Operations = Packing.UnpackOperations(value);
    }
}

[GenerateSerializer, Immutable, Alias("overlay.AnswerBatch")]
internal sealed class AnswerBatch
{
    [field: NonSerialized]
    public Answer[] Answers { get; set; } = [];

    [Id(0)]
    internal byte[] Packed
    {
        get => Packing.Pack(Answers);
        set => Answers = Packing.UnpackAnswers(value);
    }
}
