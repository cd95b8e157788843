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

    /// <summary>Null unless some answer is a redirect that names an owner.</summary>
    [Id(1)]
    internal Ownership?[]? Owners
    {
        get => Array.Exists(Answers, answer => answer.Owner is not null) ? Array.ConvertAll(Answers, answer => answer.Owner) : null;
        set => Answers = value is null ? Answers : [.. Answers.Zip(value, (answer, owner) => answer with { Owner = owner })];
    }
}

/// <summary>The writes that a primary sends to all of its backups at once. An empty round only renews its lease.</summary>
[GenerateSerializer, Immutable, Alias("overlay.WriteRound")]
internal sealed class WriteRound
{
    [NonSerialized]
    private byte[]? packed;

    [Id(0)]
    public HostId Primary { get; set; }

    /// <summary>Tells a primary's copy groups apart.</summary>
    [Id(1)]
    public long Group { get; set; }

    /// <summary>From the same counter as the primary's ballots. A round starts when every backup has the one before.</summary>
    [Id(2)]
    public long Number { get; set; }

    [field: NonSerialized]
    public Mutation[] Mutations { get; set; } = [];

    /// <summary>It is packed once for all backups.</summary>
    [Id(3)]
    internal byte[] Packed
    {
        get => packed ??= Packing.Pack(Mutations);
        set => Mutations = Packing.UnpackMutations(value);
    }
}
