namespace OrleansOverlay.Client;

internal static class CommandExtensions
{
    /// <summary>Gives a command its work. Whatever goes wrong becomes one line on standard error and an exit code.</summary>
    public static Command Runs(this Command command, Func<Invocation, Task<int>> work)
    {
        command.SetAction(async (parsed, cancellation) =>
        {
            try
            {
                // A silo makes traces of its own, and runs for too long to be one.
                using var trace = command.Name == "silo" ? null : Silo.CommandTrace.Start(string.Join(' ', Invocation.PathOf(command)));
                return await work(new Invocation(parsed, cancellation));
            }
            catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
            {
                return Exit.Fail(Exit.Interrupted, "interrupted");
            }
            catch (Exception error)
            {
                return Exit.Fail(error);
            }
        });
        return command;
    }

    /// <summary>Refuses a number outside these limits before the command starts.</summary>
    public static Option<T> Between<T>(this Option<T> option, double least, double most)
    {
        option.Validators.Add(result =>
        {
            if (result.Tokens is [var token] && double.TryParse(token.Value, out var value) && !(value >= least && value <= most))
            {
                result.AddError($"{option.Name} must be from {least:#,0.##} to {most:#,0.##}, not {token.Value}");
            }
        });
        return option;
    }
}
