namespace OrleansOverlay.Lab.Files;

/// <summary>The limits on users' files. Below them, time and memory grow linearly with the file.</summary>
internal static class FileLimits
{
    /// <summary>For a table's line or cell, in characters.</summary>
    public const int MaxLineLength = 16 << 20;

    /// <summary>For what is parsed in one piece, in characters: GraphML, a JSON document, or one of JSON Lines.</summary>
    public const int MaxDocumentLength = 512 << 20;

    public const int MaxPipedBytes = 1 << 30;
    public const int MaxNesting = 64;
    public const int MaxLines = 200_000_000;

    /// <summary>For a trace's events and a graph's edges.</summary>
    public const int MaxRecords = 20_000_000;
}
