namespace OrleansOverlay.Lab.Files;

/// <summary>What a row of a graph's table holds.</summary>
internal enum GraphLayout
{
    Edges,
    Adjacency,
    Matrix,
}

/// <summary>A user's answers to what a file may leave open. Whatever is null is decided from the file.</summary>
internal sealed record ReadOptions
{
    /// <summary>Such as <c>windows-1251</c>. A byte-order mark overrules it.</summary>
    public string? Encoding { get; init; }

    /// <summary>A space stands for any run of spaces and tabs.</summary>
    public char? Separator { get; init; }

    /// <summary>Whether a line that starts with # is a comment.</summary>
    public bool? Comments { get; init; }

    /// <summary>Whether 1,500 is one and a half.</summary>
    public bool? DecimalComma { get; init; }

    /// <summary>Whether 03/04/2024 is the 3rd of April.</summary>
    public bool? DayFirst { get; init; }

    /// <summary>Other words for events, such as <c>0=join,1=crash,2=skip</c>.</summary>
    public string? Events { get; init; }

    public GraphLayout? Layout { get; init; }

    /// <summary>The attribute that holds the names of a GraphML file's nodes. Null for their ids.</summary>
    public string? NameAttribute { get; init; }

    /// <summary>Whether a dump that stops before its end is meant to.</summary>
    public bool Partial { get; init; }

    /// <summary>The header or number of a column, by its role: time, event, node, down, up, from, to, key or value.</summary>
    public IReadOnlyDictionary<string, string> Columns { get; init; } = new Dictionary<string, string>();
}
