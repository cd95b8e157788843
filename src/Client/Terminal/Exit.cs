namespace OrleansOverlay.Client;

/// <summary>The exit codes that scripts rely on, and which failure gives which.</summary>
internal static class Exit
{
    public const int Done = 0;
    public const int No = 1;
    public const int BadInput = 2;
    public const int Unreachable = 3;
    public const int Interrupted = 130;

    public static int Fail(int code, string message)
    {
        Console.Error.WriteLine($"overlay: {Output.Printable(message)}");
        return code;
    }

    public static int Fail(Exception error) => Fail(CodeOf(error), error.Message);

    private static int CodeOf(Exception error) => error switch
    {
        OverlayException { Refusal: Refusal.NotFound } => No,
        OverlayException { Refusal: Refusal.BadInput or Refusal.Duplicate or Refusal.TooLarge } => BadInput,
        IOException or UnauthorizedAccessException => BadInput,
        _ => Unreachable,
    };
}
