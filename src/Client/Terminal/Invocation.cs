namespace OrleansOverlay.Client;

/// <summary>One run of a command: its arguments, the options that every command takes, and Ctrl-C.</summary>
internal sealed class Invocation(ParseResult parsed, CancellationToken cancellation)
{
    public static Option<string> ClusterOption { get; } = new("--cluster")
    {
        Description = "A local cluster's folder, host:port[,…] of gateways, redis://… or kubernetes://…. "
            + "Default: $OVERLAY_CLUSTER, then .overlay",
        HelpName = "where",
        Recursive = true,
    };

    public static Option<string> ClusterIdOption { get; } = new("--cluster-id")
    {
        Description = "Orleans' ClusterId. Default: the setting ClusterId, then overlay",
        HelpName = "id",
        Recursive = true,
    };

    public static Option<string> ServiceIdOption { get; } = new("--service-id")
    {
        Description = "Orleans' ServiceId. Default: the setting ServiceId, then the ClusterId",
        HelpName = "id",
        Recursive = true,
    };

    public static Option<string> OverlayOption { get; } = new("--overlay")
    {
        Description = "The overlay to act on",
        HelpName = "name",
        DefaultValueFactory = _ => "default",
        Recursive = true,
    };

    public static Option<bool> JsonOption { get; } = new("--json")
    {
        Description = "Write one JSON document to standard output, and nothing else there",
        Recursive = true,
    };

    public CancellationToken Cancellation => cancellation;

    public Output Output { get; } = new(parsed.GetValue(JsonOption));

    public string OverlayName => parsed.GetRequiredValue(OverlayOption);

    /// <summary>False if the overlay is the default one only because none was named.</summary>
    public bool NamesOverlay => parsed.GetResult(OverlayOption) is { Implicit: false };

    public string ClusterAddress =>
        parsed.GetValue(ClusterOption)
            ?? (Environment.GetEnvironmentVariable("OVERLAY_CLUSTER") is { Length: > 0 } where ? where : ".overlay");

    /// <summary>The ids that were given as flags, each as the setting <c>Name=value</c>.</summary>
    public string[] ClusterIds => [.. AsSetting("ClusterId", ClusterIdOption), .. AsSetting("ServiceId", ServiceIdOption)];

    public T? Get<T>(Option<T> option) => parsed.GetValue(option);

    public T? Get<T>(Argument<T> argument) => parsed.GetValue(argument);

    public T Required<T>(Option<T> option) => parsed.GetRequiredValue(option);

    public T Required<T>(Argument<T> argument) => parsed.GetRequiredValue(argument);

    public static IEnumerable<string> PathOf(Command command) =>
        command.Parents.OfType<Command>().FirstOrDefault() is { } parent ? PathOf(parent).Append(command.Name) : [];

    private string[] AsSetting(string name, Option<string> option) => Get(option) is { } value ? [$"{name}={value}"] : [];
}
