namespace OrleansOverlay.Lab.Files;

/// <summary>The limits on users' files. Below them, time and memory grow linearly with the file.</summary>
public static class FileLimits
{
    /// <summary>For a line, a row or a JSON record. The largest value still fits with every byte escaped.</summary>
    public const int MaxLineLength = 16 << 20;

    /// <summary>For what must be held in memory: standard input, a pipe, and the contents of a gzip file.</summary>
    public const int MaxUnpackedBytes = 1 << 30;

    /// <summary>For JSON and XML, in levels.</summary>
    public const int MaxNesting = 64;

    /// <summary>For one file.</summary>
    public const int MaxLines = 200_000_000;

    /// <summary>For a trace's events and a graph's edges.</summary>
    public const int MaxRecords = 20_000_000;
}
