using OrleansOverlay.Protocols.Store;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

internal static class WatchCommand
{
    private static readonly Argument<string?> Key = new("key") { Description = "The one key to watch", Arity = ArgumentArity.ZeroOrOne };
    private static readonly Option<string> Prefix = new("--prefix") { Description = "Watch every key that starts so", HelpName = "text" };

    public static Command Create() =>
        new Command("watch", "Show keys' present state and then their changes, one line each, until Ctrl-C") { Key, Prefix }.Runs(Run);

    private static Task<int> Run(Invocation call)
    {
        var (key, prefix) = (call.Get(Key), call.Get(Prefix));
        if (key is null == prefix is null)
        {
            throw OverlayException.BadInput("give either a key or --prefix P");
        }

        return Connection.WithOverlay(call, overlay => PeerCommands.Follow(
            call,
            key is null ? overlay.Keys.WatchPrefix(prefix!, call.Cancellation) : overlay.Keys.Watch(key, call.Cancellation),
            KeyEventJson.Of,
            change => [Show(change)]));
    }

    private static string Show(KeyEvent change) => KeyEventJson.Of(change) switch
    {
        { Key: null } ready => ready.Event,
        { Value: { } text } put => $"put {put.Key} {put.Version} {text}",
        { Base64: { } bytes } put => $"put {put.Key} {put.Version} ({bytes.Length:#,0} bytes)",
        var delete => $"delete {delete.Key} {delete.Version}",
    };
}
