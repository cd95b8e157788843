namespace OrleansOverlay.Silo;

internal static class Refusals
{
    /// <summary>Turns a refusal into its status, with a problem document that names the cause.</summary>
    public static async Task AsProblems(HttpContext context, RequestDelegate next)
    {
        context.Response.Headers.XContentTypeOptions = "nosniff";
        try
        {
            await next(context);
        }
        catch (OverlayException refusal) when (context.IsStream() && (context.Response.HasStarted || WillPass(refusal)))
        {
            // An EventSource that gets any status but 200 never tries again (HTML, section 9.2.2).
            await EventStream.End(context.Response, refusal);
        }
        catch (OverlayException refusal) when (!context.Response.HasStarted)
        {
            if (refusal.Refusal is Refusal.Overloaded or Refusal.Unavailable)
            {
                context.Response.Headers.RetryAfter = "1";
            }

            await Results.Problem(refusal.Message, statusCode: StatusOf(refusal.Refusal), title: $"{refusal.Refusal}")
                .ExecuteAsync(context);
        }
        catch (OperationCanceledException) when (context.RequestAborted.IsCancellationRequested)
        {
            // Nobody is left to answer.
        }
    }

    private static bool WillPass(OverlayException refusal) =>
        StatusOf(refusal.Refusal) is StatusCodes.Status503ServiceUnavailable or StatusCodes.Status429TooManyRequests;

    private static int StatusOf(Refusal refusal) => refusal switch
    {
        Refusal.BadInput => StatusCodes.Status400BadRequest,
        Refusal.NotFound => StatusCodes.Status404NotFound,
        Refusal.Duplicate => StatusCodes.Status409Conflict,
        Refusal.Lost => StatusCodes.Status410Gone,
        Refusal.WrongTicket => StatusCodes.Status412PreconditionFailed,
        Refusal.TooLarge => StatusCodes.Status413PayloadTooLarge,
        Refusal.Overloaded => StatusCodes.Status429TooManyRequests,
        _ => StatusCodes.Status503ServiceUnavailable,
    };
}
